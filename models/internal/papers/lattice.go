package papers

import "github.com/headroom/headroom/models/internal/network"

// A lattice holds the solution of a closed network of single servers for every
// configuration (n₁, …, n_R) up to the limits. Class 0 varies slowest, so the
// points that share n₁ to n_r lie together, strides[r] of them.
type lattice struct {
	net             *network.Network
	limits, strides []int
	points          int
	throughputs     []float64 // by point and class
	queues          []float64 // by point and station
}

// solveLattice runs mean value analysis, which gives the same throughputs as
// the ratios of Menascé and Almeida's normalization constants and cannot overflow.
func solveLattice(net *network.Network, limits []int) *lattice {
	l := &lattice{net: net, limits: limits, strides: make([]int, len(limits)), points: 1}
	for c := len(limits) - 1; c >= 0; c-- {
		l.strides[c] = l.points
		l.points *= limits[c] + 1
	}
	l.throughputs = make([]float64, l.points*len(limits))
	l.queues = make([]float64, l.points*len(net.Stations))
	for point := range l.points {
		for c := range limits {
			n := l.jobs(point, c)
			if n == 0 {
				continue
			}
			var response float64
			for i := range net.Stations {
				response += l.residence(point, c, i)
			}
			x := float64(n) / response
			l.throughputs[point*len(limits)+c] = x
			for i := range net.Stations {
				l.queues[point*len(net.Stations)+i] += x * l.residence(point, c, i)
			}
		}
	}
	return l
}

func (l *lattice) jobs(point, class int) int { return point / l.strides[class] % (l.limits[class] + 1) }

func (l *lattice) throughput(point, class int) float64 {
	return l.throughputs[point*len(l.limits)+class]
}

// residence needs a job of the class at the point. It finds the queues of the network without it.
func (l *lattice) residence(point, class, station int) float64 {
	found := l.queues[(point-l.strides[class])*len(l.net.Stations)+station]
	return l.net.Classes[class].Demands[station] * (1 + found/float64(l.net.Stations[station].Units))
}
