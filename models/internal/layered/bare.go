package layered

import (
	"math"
	"slices"

	"github.com/headroom/headroom/models/internal/route"
	"github.com/headroom/headroom/models/internal/tails"
)

// This file holds what follows from a job's own service alone, with no waiting.

type moments struct{ mean, variance float64 }

// repeated is a random number in a row, of which the mean and the variance are given.
func (m moments) repeated(times, variance float64) moments {
	return moments{times * m.mean, times*m.variance + variance*m.mean*m.mean}
}

// called is so many in a row: the whole part always, and one more by chance.
func (m moments) called(times float64) moments {
	_, chance := math.Modf(times)
	return m.repeated(times, chance*(1-chance))
}

// A mixture gathers times by how often they occur.
type mixture struct{ weight, first, second float64 }

func (x *mixture) add(weight float64, m moments) {
	x.weight, x.first, x.second = x.weight+weight, x.first+weight*m.mean, x.second+weight*(m.variance+m.mean*m.mean)
}

// scv is the squared coefficient of variation; 1 if there is no time.
func (x *mixture) scv() float64 {
	if x.first < 1e-100 {
		return 1
	}
	return max(x.second*x.weight/(x.first*x.first)-1, 0)
}

func (m *model) addBareTimes(c int) {
	p := &m.paths[c]
	p.bare = make([]moments, len(m.order)+1)
	for _, k := range slices.Backward(m.order) {
		if m.net.Classes[c].Demands[k] == 0 {
			continue
		}
		size, scv := m.visit(c, k)
		p.bare[k] = moments{size, scv * size * size}
		for _, group := range p.calls[k] {
			longest := p.longest(group)
			p.bare[k] = moments{p.bare[k].mean + longest.mean, p.bare[k].variance + longest.variance}
		}
	}
	whole := &p.bare[len(m.order)]
	for _, group := range p.roots {
		times := group[0].Times
		visits := p.bare[group[0].Station].repeated(times, times*math.Abs(times-1))
		*whole = moments{whole.mean + visits.mean, whole.variance + visits.variance}
	}
}

// longest is that of calls side by side.
func (p *path) longest(group []route.Call) moments {
	longest := p.bare[group[0].Station].called(group[0].Times)
	for _, call := range group[1:] {
		other := p.bare[call.Station].called(call.Times)
		t := tails.Max(&tails.Time{Mean: longest.mean, Variance: longest.variance}, &tails.Time{Mean: other.mean, Variance: other.variance}, 0)
		longest = moments{t.Mean, t.Variance}
	}
	return longest
}

// addSiblings takes each of several calls side by side to be at a station at random moments of the longest.
func (m *model) addSiblings(c int) {
	p, class := &m.paths[c], &m.net.Classes[c]
	p.siblings = make([]float64, len(m.order))
	callers, spent := make([]int, len(m.order)), make([]float64, len(m.order))
	for _, groups := range p.calls {
		for _, group := range groups {
			for _, call := range group {
				callers[call.Station]++
			}
		}
	}
	if slices.Max(callers) < 2 {
		return
	}
	for at, demand := range class.Demands {
		if demand == 0 {
			continue
		}
		clear(spent) // by station: the time of a visit that is spent at the one in question
		spent[at] = demand / class.Visits[at]
		for _, k := range slices.Backward(m.order) {
			for _, group := range p.calls[k] {
				var sum, squares, longest float64
				for _, call := range group {
					time := call.Times * spent[call.Station]
					sum, squares, longest = sum+time, squares+time*time, max(longest, call.Times*p.bare[call.Station].mean)
				}
				spent[k] += sum
				p.siblings[at] += class.Visits[k] * max(sum*sum-squares, 0) / longest / demand
			}
		}
	}
}
