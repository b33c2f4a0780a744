package productform

import (
	"cmp"
	"math"
	"slices"
)

// A closedNetwork is what the closed classes of a model see once the open work
// is folded into the centers. Its classes are those that have jobs. It is the
// input of each algorithm: [singleClass], [mva], [convolution] and [linearizer].
type closedNetwork struct {
	model   *Model
	classes []int     // indices into the model's, by rising population
	top     []int     // by class: the largest population asked for
	delay   []float64 // by class: think time and demands at delays
	linear  []linearCenter
	curved  []curvedCenter
}

// A linearCenter has the stretch base + slope·j, for j jobs over all its queues.
type linearCenter struct {
	index       int
	base, slope float64
}

// A curvedCenter has a stretch and gauges that must be tabulated.
type curvedCenter struct {
	index    int
	copies   int
	visitors int // the most closed jobs that can be there
	flat     int // the readings are linear from this many jobs on, or no more can come
	open     openQueue
	readings []reading // the stretch first
}

// A reading is a quantity at one queue, as a function of the closed jobs there.
type reading struct {
	slot   int
	values []float64 // for 0 … flat+1 jobs
}

func (r *reading) at(j int) float64 {
	last := len(r.values) - 1
	if j <= last {
		return r.values[j]
	}
	return r.values[last] + float64(j-last)*(r.values[last]-r.values[last-1])
}

// step is f(j+1)/f(j), for the center's factor f at a demand of 1.
func (q *curvedCenter) step(j int) float64 { return q.readings[0].at(j) / float64(j+1) }

// newClosedNetwork sorts the centers by kind, and leaves their readings to tabulate.
func newClosedNetwork(m *Model, points [][]float64) *closedNetwork {
	net := &closedNetwork{model: m, linear: make([]linearCenter, 0, len(m.Centers))}
	tops := make([]int, len(m.Classes))
	for c := range m.Classes {
		for _, point := range points {
			tops[c] = max(tops[c], int(math.Ceil(point[c])))
		}
		if tops[c] > 0 && !m.Classes[c].Open {
			net.classes = append(net.classes, c)
		}
	}
	slices.SortStableFunc(net.classes, func(a, b int) int { return cmp.Compare(tops[a], tops[b]) })
	for _, c := range net.classes {
		net.top = append(net.top, tops[c])
		net.delay = append(net.delay, m.Classes[c].Think)
	}
	for k := range m.Centers {
		net.addCenter(k)
	}
	// The center with the longest table goes last, where it costs least.
	slices.SortStableFunc(net.curved, func(a, b curvedCenter) int { return cmp.Compare(a.flat, b.flat) })
	return net
}

func (net *closedNetwork) addCenter(k int) {
	m := net.model
	center := &m.Centers[k]
	switch {
	case center.Rate == nil:
		for c := range net.classes {
			net.delay[c] += net.demand(c, k)
		}
	case center.Flat == 1 && !slices.ContainsFunc(m.Gauges, func(g Gauge) bool { return g.Center == k }):
		spare := center.Capacity() - m.OpenWork(k)
		net.linear = append(net.linear, linearCenter{k, float64(center.Copies) / spare, 1 / spare})
	default:
		q := curvedCenter{index: k, copies: center.Copies, open: newOpenQueue(m, k)}
		for c, top := range net.top {
			if net.demand(c, k) > 0 {
				q.visitors += top
			}
		}
		q.flat = min(q.open.flat, q.visitors)
		net.curved = append(net.curved, q)
	}
}

func (net *closedNetwork) demand(c, k int) float64 {
	return net.model.Classes[net.classes[c]].Demands[k]
}

// visited lists the curved centers that closed jobs come to.
func (net *closedNetwork) visited() []curvedCenter {
	first := slices.IndexFunc(net.curved, func(q curvedCenter) bool { return q.visitors > 0 })
	if first < 0 {
		return nil
	}
	return net.curved[first:]
}

// complete fills in what follows from the closed classes' throughputs and queues.
func (net *closedNetwork) complete(s *Means) {
	m := net.model
	for _, center := range net.linear {
		var jobs float64
		for _, c := range net.classes {
			jobs += s.Queue(c)[center.index]
		}
		s.Stretch[center.index] = center.base + center.slope*jobs
	}
	for _, q := range net.curved[:len(net.curved)-len(net.visited())] {
		for _, r := range q.readings {
			s.all[r.slot] = r.values[0]
		}
	}
	for c := range m.Classes {
		class := &m.Classes[c]
		if class.Open {
			s.Throughput[c] = class.Rate
		}
		queue := s.Queue(c)
		for k, demand := range class.Demands {
			if m.Centers[k].Rate == nil {
				s.Stretch[k] = 1
			} else if !class.Open {
				continue
			}
			queue[k] = s.Throughput[c] * demand * s.Stretch[k]
		}
	}
}
