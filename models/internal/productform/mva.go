package productform

import "context"

// An mva is exact mean value analysis for several closed classes at delays and
// linear centers (Reiser and Lavenberg, JACM 27(2), 1980). Time grows with the
// number of population vectors, times classes and centers. It keeps only one
// face of the lattice of those vectors.
type mva struct {
	net     *closedNetwork
	strides []int
	offset  []float64   // by linear center: its stretch is slope·(offset + jobs)
	cost    [][]float64 // by class and linear center: demand·slope
	face    []float64   // ring of offset + jobs, by population and linear center

	// If there are constants, the walk either records the normalizing constant of
	// each population in them, or takes its throughputs from them.
	constants []wide
	recording bool
}

func newMVA(net *closedNetwork) *mva {
	a := &mva{net: net, strides: strides(net.top), cost: make([][]float64, len(net.classes))}
	for _, center := range net.linear {
		a.offset = append(a.offset, center.base/center.slope)
		for c := range a.cost {
			a.cost[c] = append(a.cost[c], net.demand(c, center.index)*center.slope)
		}
	}
	a.face = make([]float64, (a.strides[len(net.classes)-1]+1)*len(net.linear))
	return a
}

// walk visits every population, and reports throughputs and queues to the corners.
func (a *mva) walk(ctx context.Context, corners []corner) error {
	net, centers := a.net, len(a.offset)
	population := make([]int, len(net.classes))
	at := 0 // where in the ring this population is
	for index := range a.strides[len(population)] {
		if index&0x3fff == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		here := a.face[at : at+centers]
		copy(here, a.offset)
		reported := 0
		for reported < len(corners) && corners[reported].index == index {
			reported++
		}
		for c, n := range population {
			if n == 0 {
				continue
			}
			from := at - a.strides[c]*centers
			if from < 0 {
				from += len(a.face)
			}
			seen, cost := a.face[from:][:len(here)], a.cost[c][:len(here)]
			cycle := net.delay[c]
			for k, jobs := range seen {
				cycle += cost[k] * jobs
			}
			throughput := float64(n) / cycle
			if a.constants != nil {
				throughput = a.consult(index, c, throughput, cycle)
			}
			for k, jobs := range seen {
				here[k] += throughput * (cost[k] * jobs)
			}
			for i := range reported {
				a.report(&corners[i], c, throughput, seen)
			}
		}
		corners = corners[reported:]
		if at += centers; at == len(a.face) {
			at = 0
		}
		advance(population, net.top)
	}
	return nil
}

// consult uses X(n) = G(n − one job of class c)/G(n), one way or the other.
func (a *mva) consult(index, c int, throughput, cycle float64) float64 {
	before := a.constants[index-a.strides[c]]
	if !a.recording {
		return before.over(a.constants[index])
	}
	a.constants[index] = wide{before.fraction / throughput, before.scale}.normalized()
	if cycle == 0 {
		return 0
	}
	return throughput
}

func (a *mva) report(to *corner, c int, throughput float64, seen []float64) {
	class := a.net.classes[c]
	to.add(class, throughput)
	for k, center := range a.net.linear {
		to.add(a.net.model.queueSlot(class, center.index), throughput*a.cost[c][k]*seen[k])
	}
}
