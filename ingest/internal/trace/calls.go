package trace

import (
	"cmp"
	"maps"
	"slices"
)

// A call is a visit as its caller saw it.
type call struct {
	to *sums
	Interval
}

// A callee is all the calls of one visit to one service.
type callee struct {
	*sums
	intervals []Interval
	seconds   float64 // that they cover
}

// byCallee orders the callees by their first calls.
func byCallee(calls []call) (callees []callee) {
	slices.SortStableFunc(calls, func(a, b call) int { return cmp.Compare(a.Start, b.Start) })
	index := map[*sums]int{}
	for _, c := range calls {
		if _, ok := index[c.to]; !ok {
			index[c.to], callees = len(callees), append(callees, callee{sums: c.to})
		}
		to := &callees[index[c.to]]
		to.intervals = append(to.intervals, c.Interval)
	}
	for i := range callees {
		callees[i].seconds = covered(callees[i].intervals)
	}
	return callees
}

// overlaps reports whether two callees were called side by side.
func (c callee) overlaps(other callee) bool {
	const least = 0.5 // of the shorter one's time, by judgement: skewed clocks make calls in turn overlap a little
	shorter := min(c.seconds, other.seconds)
	both := c.seconds + other.seconds - covered(slices.Concat(c.intervals, other.intervals))
	return shorter > 0 && both > least*shorter
}

// An order is what all visits to one service tell of the order of its calls. Visits differ,
// so each pair of callees is settled by the majority. The zero value is ready for use.
type order struct {
	callees map[*sums]bool
	pairs   map[pair]votes
}

// A pair is two callees, the first of which was called first.
type pair struct{ first, second *sums }

// votes count visits.
type votes struct{ inTurn, sideBySide int }

func (o *order) add(callees []callee) {
	const reach = 16 // later callees that each is compared with, which bounds the work; by judgement
	if o.callees == nil {
		o.callees, o.pairs = map[*sums]bool{}, map[pair]votes{}
	}
	for i, first := range callees {
		o.callees[first.sums] = true
		for _, second := range callees[i+1 : min(i+1+reach, len(callees))] {
			p := pair{first.sums, second.sums}
			v := o.pairs[p]
			if first.overlaps(second) {
				v.sideBySide++
			} else {
				v.inTurn++
			}
			o.pairs[p] = v
		}
	}
}

func (o *order) byName() []*sums {
	return slices.SortedFunc(maps.Keys(o.callees), func(a, b *sums) int { return cmp.Compare(a.name, b.name) })
}

// sequence sorts the callees topologically, each after those that mostly start before it.
func (o *order) sequence() []*sums {
	later := map[*sums][]*sums{}
	waits := map[*sums]int{}
	for p, v := range o.pairs {
		if back := o.pairs[pair{p.second, p.first}]; o.callees[p.first] && v.inTurn+v.sideBySide > back.inTurn+back.sideBySide {
			later[p.first] = append(later[p.first], p.second)
			waits[p.second]++
		}
	}
	var sorted []*sums
	for rest := o.byName(); len(rest) > 0; {
		next := slices.MinFunc(rest, func(a, b *sums) int { return waits[a] - waits[b] })
		for _, s := range later[next] {
			waits[s]--
		}
		sorted, rest = append(sorted, next), slices.DeleteFunc(rest, func(s *sums) bool { return s == next })
	}
	return sorted
}

// fits reports whether s runs beside some member of a group, and in turn with none.
func (o *order) fits(s *sums, group []*sums) (isBeside bool) {
	for _, member := range group {
		a, b := o.pairs[pair{s, member}], o.pairs[pair{member, s}]
		lead := a.sideBySide + b.sideBySide - a.inTurn - b.inTurn
		if lead < 0 {
			return false
		}
		isBeside = isBeside || lead > 0
	}
	return isBeside
}

// groups names the callees in order. Those of one group are called side by side.
func (o *order) groups() (names [][]string) {
	var groups [][]*sums
	for _, s := range o.sequence() {
		at := slices.IndexFunc(groups, func(group []*sums) bool { return o.fits(s, group) })
		if at < 0 {
			at, groups, names = len(groups), append(groups, nil), append(names, nil)
		}
		groups[at], names[at] = append(groups[at], s), append(names[at], s.name)
	}
	for _, group := range names {
		slices.Sort(group)
	}
	return names
}

// callersFirst sorts services topologically, by a depth-first search from each in turn.
// It takes the calls that lead back to a caller out of their orders, and returns them.
func callersFirst(services []*sums) (sorted []*sums, cycles []Edge) {
	isOpen := map[*sums]bool{} // false once it is done
	var search func(s *sums)
	search = func(s *sums) {
		if _, isKnown := isOpen[s]; isKnown {
			return
		}
		isOpen[s] = true
		for _, to := range slices.Backward(s.order.byName()) {
			if isOpen[to] {
				delete(s.order.callees, to)
				cycles = append(cycles, Edge{s.name, to.name})
			}
			search(to)
		}
		isOpen[s], sorted = false, append(sorted, s)
	}
	for _, s := range services {
		search(s)
	}
	slices.Reverse(sorted)
	return sorted, cycles
}
