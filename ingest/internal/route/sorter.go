// Package route assigns requests to workloads: by a site's patterns, or by
// routes that it finds in the log itself.
package route

import (
	"fmt"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
)

// Rest is the class of the requests that fit no rule.
const Rest = 0

// A Class is a workload, and the pattern that finds its requests.
type Class struct{ Name, Match string }

// A Sorter gives each request a class. The zero value finds routes by itself.
type Sorter struct {
	rules []rule // the class of rules[i] is i+1
	fixed bool   // by a site
	rest  string // the site's workload for the class Rest, if it has one
	aside *Sorter
}

type rule struct {
	Class
	pattern *regexp.Regexp // nil if the prefix decides
	prefix  string         // of every label that matches
	whole   bool           // the prefix must end where a segment does
	byName  bool           // there is no pattern: a label or its first segment is the Name
}

// ForSite returns the sorter for a site, which may be nil.
//
// A request goes to the first workload whose match it fits, else to one without
// a match that has its name, else to the one workload that can stand for the rest.
func ForSite(site *models.Site) (*Sorter, error) {
	if site == nil || len(site.Workloads) == 0 {
		return &Sorter{}, nil
	}
	s := &Sorter{fixed: true, rest: catchAll(site.Workloads)}
	var byName []rule
	for _, w := range site.Workloads {
		switch {
		case w.Match != "":
			r, err := compile(Class{w.Name, w.Match})
			if err != nil {
				return nil, fmt.Errorf("%s.match: %w", w.Name, err)
			}
			s.rules = append(s.rules, r)
		case w.Name != s.rest:
			byName = append(byName, rule{Class: Class{Name: w.Name}, byName: true})
		}
	}
	s.rules = append(s.rules, byName...)
	return s, nil
}

// catchAll names the only workload without a match that requests could belong to.
func catchAll(workloads []models.Workload) string {
	var plain, open, interactive []string
	for _, w := range workloads {
		if w.Match != "" {
			continue
		}
		plain = append(plain, w.Name)
		if w.Class == models.Transaction {
			open = append(open, w.Name)
		}
		if w.Class != models.Batch {
			interactive = append(interactive, w.Name)
		}
	}
	switch {
	case len(workloads) == 1 && len(plain) == 1:
		return plain[0]
	case len(open) == 1:
		return open[0]
	case len(interactive) == 1 && len(plain) == len(workloads):
		return interactive[0]
	}
	return ""
}

// segmentEnd closes the pattern of a route.
const segmentEnd = "(/|$)"

// compile finds the text that a pattern must start with: comparing that is ten
// times as fast as running the pattern, and most often settles the matter.
func compile(c Class) (rule, error) {
	pattern, err := regexp.Compile(c.Match)
	if err != nil {
		return rule{}, err
	}
	r := rule{Class: c, pattern: pattern}
	tree, err := syntax.Parse(c.Match, syntax.Perl)
	if err != nil {
		return rule{}, err
	}
	if tree.Op != syntax.OpConcat || tree.Sub[0].Op != syntax.OpBeginText ||
		tree.Sub[1].Op != syntax.OpLiteral || tree.Sub[1].Flags&syntax.FoldCase != 0 {
		return r, nil
	}
	r.prefix = string(tree.Sub[1].Rune)
	r.whole = c.Match == "^"+regexp.QuoteMeta(r.prefix)+segmentEnd
	if r.whole || len(tree.Sub) == 2 {
		r.pattern = nil
	}
	return r, nil
}

func (r *rule) fits(label string) bool {
	switch {
	case r.byName:
		_, path, _ := strings.Cut(label, "/")
		first, _, _ := strings.Cut(path, "/")
		return strings.EqualFold(label, r.Name) || strings.EqualFold(first, r.Name)
	case !strings.HasPrefix(label, r.prefix):
		return false
	case r.whole:
		return len(label) == len(r.prefix) || label[len(r.prefix)] == '/'
	}
	return r.pattern == nil || r.pattern.MatchString(label)
}

// Sort gives the class of a label that [Clean] returned.
func (s *Sorter) Sort(label string) int {
	for i := range s.rules {
		if s.rules[i].fits(label) {
			return i + 1
		}
	}
	return Rest
}

// Aside is the sorter for requests that must not sway the routes that s finds. S may be nil.
func (s *Sorter) Aside() *Sorter {
	if s == nil || s.fixed {
		return s
	}
	if s.aside == nil {
		s.aside = &Sorter{}
	}
	return s.aside
}

// Add makes a class of the requests that have exactly this label, if their share of all is enough for one.
func (s *Sorter) Add(label string, share float64) {
	if r, err := compile(Class{label + ofRequests, "^" + regexp.QuoteMeta(label) + "$"}); err == nil && share >= leastShare && s.Learning() && s.Sort(label) == Rest {
		s.rules = append(s.rules, r)
	}
}

// ofRequests ends the name of a workload that would otherwise be a service's.
const ofRequests = "-requests"

// Avoid renames the routes that were found and have one of the names. It maps their old names to the new.
func (s *Sorter) Avoid(names []string) map[string]string {
	renamed := map[string]string{}
	for i, r := range s.rules {
		if !s.fixed && slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, r.Name) }) {
			s.rules[i].Name, renamed[r.Name] = r.Name+ofRequests, r.Name+ofRequests
		}
	}
	return renamed
}

// Fixed reports whether the classes are a site's workloads.
func (s *Sorter) Fixed() bool { return s.fixed }

// Classes lists the classes by number. The name of [Rest] is "" if a site has
// no workload for it.
func (s *Sorter) Classes() []Class {
	classes := []Class{{Name: s.rest}}
	if !s.fixed {
		classes[Rest] = Class{Name: "other", Match: "."}
	}
	for _, r := range s.rules {
		classes = append(classes, r.Class)
	}
	return classes
}

// Clean takes the host, the query string and the like off a request's label.
func Clean(label string) string {
	if i := strings.IndexByte(label, '?'); i >= 0 {
		label = label[:i]
	}
	if slash := strings.IndexByte(label, '/'); slash > 0 && label[slash-1] == ':' && strings.HasPrefix(label[slash:], "//") {
		method := label[:strings.LastIndexByte(label[:slash], ' ')+1]
		_, path, _ := strings.Cut(label[slash+2:], "/")
		label = method + "/" + path
	}
	if i := strings.IndexByte(label, ';'); i >= 0 {
		label = label[:i]
	}
	if label == "" {
		return "-"
	}
	return label
}
