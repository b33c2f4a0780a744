package route

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	maxRoutes  = 8    // more workloads than this are rarely told apart by measurements
	leastShare = 0.02 // of the requests, for a route to be a workload
	maxDepth   = 5    // of the segments that tell routes apart
	maxSample  = 10_000
)

// Marks that stand in a route in place of a segment.
const (
	anyID = "*"
	end   = "$"
)

// Learning reports whether [Sorter.Learn] could still add a route.
func (s *Sorter) Learning() bool { return !s.fixed && len(s.rules) < maxRoutes }

// Learn adds the routes that are common among labels, which are those of the
// last seen requests that fitted no rule.
func (s *Sorter) Learn(labels []string, seen int) {
	for _, f := range commonRoutes(labels, leastShare*float64(seen)) {
		if !s.Learning() {
			return
		}
		if r, err := compile(Class{s.freeName(f), f.pattern()}); err == nil {
			s.rules = append(s.rules, r)
		}
	}
}

// Examples describes the commonest of labels, in a form that is safe to show.
func Examples(labels []string) []string {
	var examples []string
	for _, f := range commonRoutes(labels, leastShare*float64(len(labels))) {
		examples = append(examples, f.String())
	}
	return examples[:min(len(examples), 3)]
}

// A found route is a method, or a load test's label, and the segments after it.
type found struct {
	steps []string
	count float64
}

type node struct {
	count float64
	next  map[string]*node
}

func commonRoutes(labels []string, least float64) []found {
	root := &node{}
	stride := 1 + len(labels)/maxSample
	for i := 0; i < len(labels); i += stride {
		// The jitter keeps the sample from falling in step with a script's cycle.
		jitter := int(uint32(i) * 2654435761 >> 16)
		root.add(steps(labels[min(i+jitter%stride, len(labels)-1)]), float64(stride))
	}
	var routes []found
	for _, first := range slices.Sorted(maps.Keys(root.next)) {
		if n := root.next[first]; n.count >= least {
			routes = append(routes, n.routes([]string{first}, least)...)
		}
	}
	slices.SortStableFunc(routes, func(a, b found) int { return cmp.Compare(b.count, a.count) })
	routes = routes[:min(len(routes), maxRoutes)]
	// The first pattern that fits wins, so /items/new must come before /items/*.
	slices.SortStableFunc(routes, func(a, b found) int { return cmp.Compare(a.ids(), b.ids()) })
	return routes
}

func (n *node) add(steps []string, weight float64) {
	for _, step := range steps {
		if n.next == nil {
			n.next = map[string]*node{}
		}
		if n.next[step] == nil {
			n.next[step] = &node{}
		}
		n = n.next[step]
		n.count += weight
	}
}

// routes lists the routes under n, each no longer than it takes to tell it from the others.
func (n *node) routes(steps []string, least float64) []found {
	var routes []found
	var common float64
	for _, step := range slices.Sorted(maps.Keys(n.next)) {
		if next := n.next[step]; next.count >= least {
			common += next.count
			routes = append(routes, next.routes(append(slices.Clone(steps), step), least)...)
		}
	}
	isMethod := len(steps) == 1
	// Many rare words in one place are names of things, not routes.
	areNames := common < 0.7*n.count
	switch {
	case len(routes) == 0, !isMethod && areNames:
	case isMethod, len(routes) > 1, isPrefix(steps[len(steps)-1]) && routes[0].steps[len(steps)] != end:
		return routes
	}
	return []found{{steps, n.count}}
}

// isPrefix reports whether a segment says nothing about what is requested.
func isPrefix(segment string) bool { return prefixWord.MatchString(segment) }

var (
	prefixWord = regexp.MustCompile(`^(api|rest|v\d|\*)$`)
	methodWord = regexp.MustCompile(`^[A-Z]{3,9} $`)
	plainLabel = regexp.MustCompile(`^[\pL\d][\pL\d _:()-]{0,47}$`)
)

// steps splits a label into what may be shown of it: all else becomes anyID.
func steps(label string) []string {
	method, path, isPath := strings.Cut(label, "/")
	if !isPath || method != "" && !methodWord.MatchString(method) {
		if !plainLabel.MatchString(label) || slices.ContainsFunc(strings.FieldsFunc(label, isBreak), isCode) || strings.Count(label, ":") > 1 {
			return nil
		}
		return []string{label}
	}
	steps := []string{method + "/"}
	for segment := range strings.SplitSeq(path, "/") {
		previous := steps[len(steps)-1]
		switch {
		case len(steps) > maxDepth:
			return steps
		case segment == "":
			return append(steps, end)
		case !mayShow(previous, segment):
			segment = anyID
		}
		steps = append(steps, segment)
	}
	return append(steps, end)
}

func (f found) ids() int { return strings.Count(f.String(), anyID) }

func (f found) String() string {
	return f.steps[0] + strings.TrimSuffix(strings.TrimSuffix(strings.Join(f.steps[1:], "/"), end), "/")
}

func (f found) pattern() string {
	pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(f.String()), `\`+anyID, "[^/]+")
	switch last := f.steps[len(f.steps)-1]; {
	case strings.HasSuffix(last, "/"):
		return pattern
	case len(f.steps) == 1, len(f.steps) == 2 && last == end:
		return pattern + "$"
	case last == end:
		return pattern + "/?$"
	}
	return pattern + segmentEnd
}

// freeName makes a short name for a route that nothing else in a site has.
func (s *Sorter) freeName(f found) string {
	join := func(text string) string { return strings.ToLower(strings.Join(strings.FieldsFunc(text, isBreak), "_")) }
	method := join(f.steps[0])
	name := join(strings.Join(slices.DeleteFunc(slices.Clone(f.steps[1:]), isPrefix), " "))
	switch last := f.steps[len(f.steps)-1]; {
	case len(f.steps) == 1:
		name, method = cmp.Or(method, "pages"), ""
	case name == "" && last == end && len(f.steps) == 2:
		name = "home"
	case last == anyID:
		name = join(name + " id")
	}
	if method != "get" {
		name = join(method + " " + name)
	}
	name = cmp.Or(name, "pages")
	taken := []string{"cpu", "start", "machine"}
	for _, c := range s.Classes() {
		taken = append(taken, c.Name)
	}
	free := name
	for n := 2; slices.Contains(taken, free); n++ {
		free = name + "_" + strconv.Itoa(n)
	}
	return free
}
