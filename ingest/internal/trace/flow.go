package trace

import (
	"cmp"
	"maps"
	"math"
	"slices"
)

// A Flow is the calls from one service to another, as metrics count them.
type Flow struct {
	Edge            // From is "" for the requests that enter the system
	Class   int     // of those requests
	Calls   float64 // NaN if there are only connections; 0 for a client, which To then names
	Seconds float64 // the mean time of a call; NaN if not known
	IsAsync bool
}

// Flows are a call graph without traces.
type Flows []Flow

// Services names all that are called, some more than once.
func (fs Flows) Services() (names []string) {
	for _, f := range fs {
		names = append(names, f.To)
	}
	return names
}

// A station is a service's part in the flows.
type station struct {
	*sums
	in       float64  // calls to it, of all classes
	time     weighted // of those
	entered  weighted // of the requests that are followed, where they enter
	out      []Flow
	isClient bool
}

// weighted is a mean time.
type weighted struct{ seconds, calls float64 }

func (w *weighted) add(f Flow) {
	if f.Seconds*f.Calls >= 0 {
		w.seconds, w.calls = w.seconds+f.Seconds*f.Calls, w.calls+f.Calls
	}
}

func (w weighted) mean() float64 { return w.seconds / w.calls }

// Profile follows the entering requests that keep accepts. Metrics do not say on whose behalf a service
// calls, so every visit to it is taken to make the same calls.
func (fs Flows) Profile(keep func(class int) bool, name func(service string) string) Profile {
	stations := map[string]*station{}
	at := func(service string) *station {
		if service = name(service); stations[service] == nil {
			stations[service] = &station{sums: &sums{name: service, order: order{callees: map[*sums]bool{}}}}
		}
		return stations[service]
	}
	var requests float64
	var response weighted
	for _, f := range fs {
		to := at(f.To)
		if to.time.add(f); f.Calls > 0 {
			to.in += f.Calls
		}
		switch {
		case f.From != "":
			from := at(f.From)
			if f.To = to.name; from != to && !f.IsAsync {
				from.order.callees[to.sums] = true
			}
			from.out = append(from.out, f)
		case keep(f.Class):
			response.add(f)
			to.entered.add(f)
			requests, to.direct, to.isClient = requests+f.Calls, to.direct+f.Calls, to.isClient || f.Calls == 0
		}
	}
	profile := Profile{Requests: int(math.Round(requests)), Response: response.mean()}
	var all []*sums
	for _, s := range stations {
		all = append(all, s.sums)
	}
	slices.SortFunc(all, func(a, b *sums) int { return cmp.Or(cmp.Compare(b.direct, a.direct), cmp.Compare(a.name, b.name)) })
	all, profile.Cycles = callersFirst(all)
	propagate(all, stations)
	isReached := map[string]bool{}
	for _, each := range all {
		if s := stations[each.name]; s.visits > 0 || s.isClient || isReached[s.name] && s.in == 0 {
			service := s.service(requests)
			for _, callee := range slices.Concat(service.Calls...) {
				isReached[callee] = true
			}
			profile.Services = append(profile.Services, service)
		}
	}
	return profile
}

// propagate solves the traffic equations, visits = direct + Σ callers' visits × their calls per visit,
// by Gauss-Seidel iteration. With callers first, one pass is exact unless calls lead back.
func propagate(sorted []*sums, stations map[string]*station) {
	const mostPasses, settled = 1000, 1e-12 // by judgement
	callers := map[string][]Flow{}
	for _, s := range sorted {
		for _, f := range stations[s.name].out {
			if f.From = s.name; f.Calls > 0 && stations[s.name].in > 0 {
				callers[f.To] = append(callers[f.To], f)
			}
		}
	}
	for pass, moved := 0, true; moved && pass < mostPasses; pass++ {
		moved = false
		for _, s := range sorted {
			visits, async := s.direct, 0.0
			for _, f := range callers[s.name] {
				calls := f.Calls * stations[f.From].visits / stations[f.From].in
				if visits += calls; f.IsAsync {
					async += calls
				}
			}
			moved = moved || visits-s.visits > settled*visits
			s.visits, s.async = visits, async
		}
	}
}

// service takes calls to be made in turn, unless they would then last longer than the visit that makes them.
func (s *station) service(requests float64) Service {
	nan := math.NaN()
	out := Service{
		Name: s.name, Visits: s.visits / requests, Direct: s.direct / requests, Async: s.async / requests,
		Response: s.time.mean(), External: nan, Transit: nan, SelfCV: nan, Concurrency: nan,
	}
	if s.in == 0 && !s.isClient {
		out.Visits = nan
	}
	waits := map[string]float64{} // of a visit, by callee
	for _, f := range s.out {
		if !f.IsAsync && f.Calls > 0 {
			waits[f.To] += f.Calls * f.Seconds / s.in
		}
	}
	var inTurn, longest float64
	for _, callee := range slices.Sorted(maps.Keys(waits)) {
		inTurn, longest = inTurn+waits[callee], max(longest, waits[callee])
	}
	const slack = 1.02 // by judgement, for the rounding of times
	var together []string
	for _, callee := range s.order.byName() {
		if waits[callee.name] > 0 && inTurn > slack*out.Response {
			together = append(together, callee.name)
		} else {
			out.Calls = append(out.Calls, []string{callee.name})
		}
	}
	waited := inTurn
	if len(together) > 0 {
		out.Calls, waited = append([][]string{together}, out.Calls...), longest
	}
	out.Self = out.Visits * max(out.Response-waited, 0)
	if s.direct > 0 && s.direct == s.visits && s.entered.calls < s.time.calls { // the time of these requests is known, but not their part of the calls
		if out.Response, out.Self = s.entered.mean(), s.entered.mean()*out.Visits; len(waits) > 0 {
			out.Self = nan
		}
	}
	return out
}
