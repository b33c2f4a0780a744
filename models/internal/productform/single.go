package productform

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/markov"
)

// A singleClass is solved exactly. Mean value analysis (Reiser and
// Lavenberg, JACM 27(2), 1980) solves the delays and the linear centers. Each
// curved center is then joined to the flow equivalent of all before it (Chandy,
// Herzog and Woo, IBM J. Res. Dev. 19(1), 1975). Nothing is subtracted, so
// hundreds of units lose no precision. Time grows with the population N, and
// with N·√N for each curved center but the last.
type singleClass struct {
	net   *closedNetwork
	class int // in the model
	top   int // the largest population
}

func newSingleClass(net *closedNetwork) singleClass {
	return singleClass{net, net.classes[0], net.top[0]}
}

func (s singleClass) solve(ctx context.Context, corners []corner) error {
	curved := s.net.visited()
	if len(curved) == 0 {
		return s.recurse(ctx, corners, nil)
	}
	rest, err := s.linearSubnetwork(ctx)
	if err != nil {
		return err
	}
	for i := range curved {
		for left := curved[i].copies - 1; left >= 0; left-- {
			pair := s.newPair(rest, &curved[i], left == 0)
			if i == len(curved)-1 && left == 0 {
				return pair.solveAt(ctx, corners)
			}
			if rest, err = pair.solveAll(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s singleClass) cost(corners float64) (steps, bytes float64) {
	n, columns := float64(s.top), float64(len(s.net.linear)+1)
	steps = n * (columns + 8)
	curved := s.net.visited()
	for i := range curved {
		columns += float64(len(curved[i].open.gauges) + 1)
		populations := n * float64(curved[i].copies)
		if i == len(curved)-1 {
			populations += corners - n
		}
		steps += 20*n + populations*min(n, 6*math.Sqrt(n))*(4+columns/2)
		bytes = 8 * n * (2*columns + 4)
	}
	return steps, bytes
}

// recurse runs mean value analysis over the delays and linear centers. It
// reports to the corners, or else records every population in the subnetwork.
func (s singleClass) recurse(ctx context.Context, corners []corner, record subnetwork) error {
	net, class, top, centers := s.net, s.class, s.top, len(s.net.linear)
	numbers := make([]float64, 3*centers)
	alone, perJob, residence := numbers[:centers], numbers[centers:2*centers], numbers[2*centers:]
	for k, center := range net.linear {
		demand := net.demand(0, center.index)
		alone[k], perJob[k] = demand*center.base, demand*center.slope
	}
	var throughput float64
	for n := 0; n <= top; n++ {
		if n&0xffff == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		cycle := net.delay[0]
		for k, r := range residence {
			r = alone[k] + perJob[k]*r*throughput
			residence[k] = r
			cycle += r
		}
		throughput = float64(n) / cycle
		for ; len(corners) > 0 && corners[0].index == n; corners = corners[1:] {
			corners[0].add(class, throughput)
			for k, center := range net.linear {
				corners[0].add(net.model.queueSlot(class, center.index), throughput*residence[k])
			}
		}
		if record != nil {
			record[0].values[top-n] = throughput
			for k, r := range residence {
				record[k+1].values[top-n] = throughput * r
			}
		}
	}
	return nil
}

// A subnetwork holds the measures of some centers, the throughput first, for
// each number of jobs among them. The numbers count down, so that the values
// line up with the rising number of jobs at the next center.
type subnetwork []reading

// linearSubnetwork is nil if jobs spend no time at delays and linear centers.
func (s singleClass) linearSubnetwork(ctx context.Context) (subnetwork, error) {
	class, time := s.class, s.net.delay[0]
	sub := subnetwork{{class, make([]float64, s.top+1)}}
	for _, center := range s.net.linear {
		time += s.net.demand(0, center.index)
		sub = append(sub, reading{s.net.model.queueSlot(class, center.index), make([]float64, s.top+1)})
	}
	if time == 0 {
		return nil, nil
	}
	return sub, s.recurse(ctx, nil, sub)
}

// A pair is one queue and the rest of the network, between which the jobs
// move as in a birth-death chain.
type pair struct {
	top   int
	class int
	rest  subnetwork
	time  []float64 // between departures from the queue, with j+1 jobs there
	own   []reading // by jobs at the queue
	split *markov.Split
}

// newPair includes the center's own measures if asked, which is done at its last queue.
func (s singleClass) newPair(rest subnetwork, q *curvedCenter, measured bool) *pair {
	top, class := s.top, s.class
	p := &pair{top: top, class: class, rest: rest, time: make([]float64, top)}
	demand := s.net.demand(0, q.index) / float64(q.copies)
	for j := range p.time {
		p.time[j] = demand * q.step(j)
	}
	if measured {
		jobs := reading{s.net.model.queueSlot(class, q.index), []float64{0, float64(q.copies)}}
		p.own = append(p.own, jobs.extended(top))
		for _, r := range q.readings {
			p.own = append(p.own, r.extended(top))
		}
	}
	if rest != nil {
		p.split = markov.NewSplit(rest[0].values, p.time)
	}
	return p
}

// extended has values for at least 0 … last jobs.
func (r *reading) extended(last int) reading {
	if last < len(r.values) {
		return *r
	}
	values := make([]float64, last+1)
	for j := range values {
		values[j] = r.at(j)
	}
	return reading{r.slot, values}
}

// slots lists the measures that solve finds, the throughput first.
func (p *pair) slots() []int {
	slots := []int{p.class}
	for _, r := range p.rest[min(1, len(p.rest)):] {
		slots = append(slots, r.slot)
	}
	for _, r := range p.own {
		slots = append(slots, r.slot)
	}
	return slots
}

func (p *pair) solveAt(ctx context.Context, corners []corner) error {
	slots := p.slots()
	measures := make([]float64, len(slots))
	for i := range corners {
		if i&0xff == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		p.solve(corners[i].index, measures)
		for m, slot := range slots {
			corners[i].add(slot, measures[m])
		}
	}
	return nil
}

func (p *pair) solveAll(ctx context.Context) (subnetwork, error) {
	var joined subnetwork
	for _, slot := range p.slots() {
		joined = append(joined, reading{slot, make([]float64, p.top+1)})
	}
	measures := make([]float64, len(joined))
	for n := range p.top + 1 {
		if n&0xff == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		p.solve(n, measures)
		for m, x := range measures {
			joined[m].values[p.top-n] = x
		}
	}
	return joined, nil
}

// solve finds the measures with n jobs in all.
func (p *pair) solve(n int, measures []float64) {
	own := measures[len(measures)-len(p.own):]
	if p.rest == nil {
		measures[0] = 0
		if n > 0 {
			measures[0] = 1 / p.time[n-1]
		}
		for m, r := range p.own {
			own[m] = r.values[n]
		}
		return
	}
	low, weights, total := p.split.Distribution(n)
	for m, r := range p.rest {
		measures[m] = floats.Dot(weights, r.values[p.top-n+low:][:len(weights)]) / total
	}
	for m, r := range p.own {
		own[m] = floats.Dot(weights, r.values[low:][:len(weights)]) / total
	}
}
