package trace

import (
	"cmp"
	"maps"
	"math"
	"slices"
)

// A Profile is what the traces of successful requests say, on average.
type Profile struct {
	Requests int
	Response float64 // NaN if no root has a duration
	Services []Service
	Cycles   []Edge // the calls that are in no service's Calls, since they close a cycle
}

// A Service has the fields of ingest.Service, which says what they mean.
type Service struct {
	Name                  string
	Visits, Direct, Async float64
	Self, External        float64
	Transit               float64
	Response              float64
	SelfCV                float64
	Concurrency           float64
	Calls                 [][]string
}

// An Edge is one service's calls to another.
type Edge struct{ From, To string }

// A Census counts what a sample holds, and what of that is in no profile.
type Census struct {
	Spans    int
	Orphans  int // spans below no root
	Oversize int // traces past [MaxSpansOfTrace]
}

// Profiles sums up the requests by the class that their labels have, under the names that their services are given.
func (s *Sample) Profiles(class func(label string) string, name func(service string) string) (map[string]Profile, Census) {
	s.tidy()
	census := Census{Spans: len(s.spans), Oversize: len(s.oversize)}
	byClass := map[string]*profiler{}
	for spans := range s.traces() {
		roots, orphans := link(spans)
		census.Orphans += orphans
		for _, root := range slices.DeleteFunc(roots, func(root *node) bool { return root.Failed }) {
			c := class(root.Label.Value())
			if byClass[c] == nil {
				byClass[c] = &profiler{name: name, services: map[string]*sums{}}
			}
			byClass[c].add(root)
		}
	}
	profiles := map[string]Profile{}
	for c, p := range byClass {
		profiles[c] = p.profile()
	}
	return profiles, census
}

// Profile sums up all requests as one class.
func (s *Sample) Profile(name func(service string) string) Profile {
	profiles, _ := s.Profiles(func(string) string { return "" }, name)
	return profiles[""]
}

// A profiler adds up requests.
type profiler struct {
	name            func(string) string
	services        map[string]*sums
	requests, timed int
	seconds         float64
}

// sums are of one service, over all requests. Times are in seconds.
type sums struct {
	name                  string
	visits, direct, async float64
	self, external        float64
	transit, response     float64
	ofVisit               moments // of each one's own time
	called, awaited       float64 // the lengths of the calls to it, and of each caller's wait for them
	order                 order   // of its calls
}

// moments are kept by Welford's method (Technometrics 4(3), 1962).
type moments struct{ count, mean, squares float64 }

func (m *moments) add(x float64) {
	before := x - m.mean
	m.count++
	m.mean += before / m.count
	m.squares += before * (x - m.mean)
}

func (m *moments) cv() float64 { return math.Sqrt(m.squares/m.count) / m.mean }

// A visit is being walked.
type visit struct {
	*sums
	Interval
	self  float64
	calls []call
}

func (p *profiler) sumsOf(n *node) *sums {
	name := p.name(n.Service.Value())
	if p.services[name] == nil {
		p.services[name] = &sums{name: name}
	}
	return p.services[name]
}

func (p *profiler) add(root *node) {
	if p.requests++; root.Seconds() > 0 {
		p.timed, p.seconds = p.timed+1, p.seconds+root.Seconds()
	}
	p.walk(root, nil, false)
}

// walk adds n and all below it. In is the visit that n's parent belongs to, if any,
// and isAsync says that the visit does not wait for that parent.
func (p *profiler) walk(n *node, in *visit, isAsync bool) {
	service, isAsync := p.sumsOf(n), isAsync || n.Follows || n.Kind == Consumer
	caller := in
	if n.isVisit() {
		service.enter(n, caller, isAsync)
		in, isAsync = &visit{sums: service, Interval: n.Interval}, false
	}
	self := n.self()
	if service.self += self; n.Kind == Client {
		service.external += self
	}
	if in != nil && in.sums == service {
		in.self += self
	}
	for _, child := range n.children {
		p.walk(child, in, isAsync || n.Kind == Producer)
	}
	if n.isVisit() {
		in.leave(caller)
	}
}

// enter counts a visit, and notes it among the calls of the one that waits for it.
func (s *sums) enter(n *node, caller *visit, isAsync bool) {
	s.visits, s.response = s.visits+1, s.response+n.Seconds()
	called := n.asCalled()
	s.transit += max(called.Seconds()-n.Seconds(), 0)
	switch {
	case caller == nil:
		s.direct++
	// Only a span on the caller's own clock can show that most of the call came after the caller had replied.
	case isAsync, called != n && caller.Seconds() > 0 && called.End-caller.End > caller.End-called.Start:
		s.async++
	case caller.sums != s:
		caller.calls = append(caller.calls, call{s, called.Interval})
	}
}

// leave ends a visit. The calls of one that its own service made are those of the outer one.
func (v *visit) leave(caller *visit) {
	v.ofVisit.add(v.self)
	if caller != nil && caller.sums == v.sums {
		caller.calls = append(caller.calls, v.calls...)
		return
	}
	callees := byCallee(v.calls)
	for _, c := range callees {
		c.awaited += c.seconds
		for _, i := range c.intervals {
			c.called += i.Seconds()
		}
	}
	v.order.add(callees)
}

func (p *profiler) profile() Profile {
	requests := float64(p.requests)
	profile := Profile{Requests: p.requests, Response: p.seconds / float64(p.timed)}
	all := slices.SortedFunc(maps.Values(p.services), func(a, b *sums) int {
		return cmp.Or(cmp.Compare(b.direct, a.direct), cmp.Compare(a.name, b.name))
	})
	all, profile.Cycles = callersFirst(all)
	for _, s := range all {
		if s.visits == 0 && s.self == 0 {
			continue
		}
		profile.Services = append(profile.Services, Service{
			Name: s.name, Visits: s.visits / requests, Direct: s.direct / requests, Async: s.async / requests,
			Self: s.self / requests, External: s.external / requests, Transit: s.transit / requests,
			Response: s.response / s.visits, SelfCV: s.ofVisit.cv(),
			Concurrency: s.called / s.awaited, Calls: s.order.groups(),
		})
	}
	return profile
}
