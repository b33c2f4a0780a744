package productform

import (
	"context"
	"math"
	"sort"
)

// An openQueue is one queue of a center, with the open work that comes to it.
// Given j closed jobs there, the total n has the weight C(n,j)·work^(n−j)/(μ(1)…μ(n)),
// whatever the rest of the network does (Bruell, Balbo and Afshari, Performance
// Evaluation 4(4), 1984). Averaging over n removes the open classes exactly.
//
// If the rate falls below the open work at some length, the queue has no steady
// state: in the end it collapses. It is then solved as if it recovered at its
// peak rate from that barrier on, which describes the time before the collapse
// as long as the barrier is seldom reached.
type openQueue struct {
	work   float64
	rate   func(n int) float64
	flat   int
	slots  []int
	gauges []func(n int) float64 // the stretch first

	// The gauges, and then the load on the queue with one more job, by total.
	// Neighbouring averages read the same ones, so a window of them is kept.
	window []float64
	first  int
}

func newOpenQueue(m *Model, k int) openQueue {
	center := &m.Centers[k]
	q := openQueue{work: m.OpenWork(k) / float64(center.Copies), rate: center.Rate, flat: center.Flat}
	drowns := func(n int) bool { return Saturates(q.work / center.Rate(n)) }
	barrier := math.MaxInt
	if q.work > 0 && drowns(center.Flat) {
		barrier = center.Peak + sort.Search(center.Flat-center.Peak, func(i int) bool { return drowns(center.Peak + i) })
		q.flat = barrier + 1
		q.rate = func(n int) float64 {
			if n > barrier {
				n = center.Peak
			}
			return center.Rate(n)
		}
	}
	rate, flat := q.rate, q.flat
	q.watch(m.stretchSlot(k), func(n int) float64 { return float64(n+1) / rate(min(n+1, flat)) })
	if barrier < math.MaxInt {
		q.watch(m.collapseSlot(k), func(n int) float64 { return float64(min(max(n-barrier+1, 0), 1)) })
	}
	for g, gauge := range m.Gauges {
		if gauge.Center == k {
			q.watch(m.gaugeSlot(g), gauge.Value)
		}
	}
	return q
}

func (q *openQueue) watch(slot int, gauge func(int) float64) {
	q.slots, q.gauges = append(q.slots, slot), append(q.gauges, gauge)
}

// cost estimates the steps that tabulate takes.
func (q *openQueue) cost(last int) float64 {
	terms := 1.0
	if q.work > 0 {
		terms += min(float64(q.flat)/2, float64(last)+100)
	}
	return 4 * terms * float64(last) * float64(len(q.gauges))
}

// tabulate finds the readings for 0 … last closed jobs. If coarse, it
// interpolates between counts that are 3% apart.
func (q *openQueue) tabulate(ctx context.Context, last int, coarse bool) ([]reading, error) {
	readings := make([]reading, len(q.gauges))
	for g, gauge := range q.gauges {
		readings[g] = reading{q.slots[g], make([]float64, last+1)}
		for j := 0; q.work == 0 && j <= last; j++ {
			readings[g].values[j] = gauge(j)
		}
	}
	if q.work == 0 {
		return readings, nil
	}
	means := make([]float64, len(q.gauges))
	tail := openTail{load: q.work / q.rate(q.flat), from: q.flat}
	for j, known := 0, 0; j <= last; j++ {
		tail.advance(j)
		if coarse && j < last-1 && j-known < known/32 {
			continue
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		q.average(j, &tail, means)
		for g, mean := range means {
			values := readings[g].values
			values[j] = mean
			for i := known + 1; i < j; i++ {
				values[i] = values[known] + (mean-values[known])*float64(i-known)/float64(j-known)
			}
		}
		known = j
	}
	return readings, nil
}

// average finds the mean of each gauge, given j closed jobs. Calls come by rising j.
func (q *openQueue) average(j int, tail *openTail, means []float64) {
	clear(means)
	q.window, q.first = q.window[min((j-q.first)*(len(q.gauges)+1), len(q.window)):], j
	weight, total := 1.0, 0.0
	for n := j; n < q.flat && weight > 0; n++ {
		total += weight
		row := q.row(n)
		for g := range means {
			means[g] += weight * row[g]
		}
		weight *= row[len(means)] * float64(n+1) / float64(n+1-j)
		switch {
		case weight < 1e-30*total:
			weight = 0
		case weight > 1e100:
			for g := range means {
				means[g] /= weight
			}
			total, weight = total/weight, 1
		}
	}
	if total == 0 {
		total = math.SmallestNonzeroFloat64
	}
	odds := math.Log(weight) + tail.logMass - math.Log(total)
	inTail, inHead := 1/(1+math.Exp(-odds)), 1/(1+math.Exp(odds))
	for g, gauge := range q.gauges {
		means[g] = means[g] / total * inHead
		if inTail > 0 {
			first := gauge(q.flat)
			means[g] += inTail * (first + (gauge(q.flat+1)-first)*tail.excess)
		}
	}
}

// row reads the window, which it extends if n lies just past it.
func (q *openQueue) row(n int) []float64 {
	at := (n - q.first) * (len(q.gauges) + 1)
	if at == len(q.window) {
		for _, gauge := range q.gauges {
			q.window = append(q.window, gauge(n))
		}
		q.window = append(q.window, q.work/q.rate(n+1))
	}
	return q.window[at:]
}

// An openTail sums the weights of all totals n ≥ from, where the rate is
// constant, by Pascal's rule. Each sum follows from that for one closed job fewer.
type openTail struct {
	load    float64
	from    int
	logMass float64 // of the sum over its first term
	excess  float64 // mean of n − from
}

func (t *openTail) advance(j int) {
	room := float64(max(t.from-j, 0))
	carried := t.logMass + math.Log(t.load*float64(j)/(room+1))
	t.logMass = max(carried, 0) + math.Log1p(math.Exp(-math.Abs(carried))) - math.Log1p(-t.load)
	t.excess = (float64(j+1)+room*math.Exp(-t.logMass))/(1-t.load) - float64(t.from+1)
}
