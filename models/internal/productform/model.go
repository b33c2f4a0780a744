// Package productform solves queueing networks whose steady state is a product
// of one factor for each center (Baskett, Chandy, Muntz and Palacios, JACM
// 22(2), 1975): exactly where the population allows, and else by Linearizer.
//
// Its central quantity is a center's stretch: the time that a job spends there
// for each second of its demand. A job that finds j others at a queue working
// at the rate μ has the stretch (j+1)/μ(j+1).
package productform

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A Model is a network of centers, open and closed classes, and the gauges to read.
type Model struct {
	Centers []Center
	Classes []Class
	Gauges  []Gauge
}

// A Center is a delay, or some identical queues that share its demand equally.
type Center struct {
	Rate   func(n int) float64 // of one queue with n ≥ 1 jobs present; nil for a delay
	Flat   int                 // Rate is constant from this n on
	Peak   int                 // Rate is highest at this n
	Copies int                 // number of queues

	Background float64 // work per second that arrives from outside the classes
}

// Capacity is the most work that the center can do in a second.
func (c *Center) Capacity() float64 { return float64(c.Copies) * c.Rate(c.Peak) }

// Declines reports whether a long queue slows the center down.
func (c *Center) Declines() bool { return c.Rate != nil && c.Rate(c.Flat) < c.Rate(c.Peak) }

// A Class is a stream of jobs: open with a Rate, or closed with a Population.
type Class struct {
	Open       bool
	Rate       float64
	Population float64 // if fractional, the mean of its two neighbours
	Think      float64
	Demands    []float64 // by center

	// Overlap, from 0 to 1, is the share of a job's response that counts towards
	// its next think time. A network with any has no exact solution.
	Overlap float64
}

// A Gauge is a function of the number of jobs at one queue of a center, whose
// mean is wanted. It must be linear from the center's Flat on.
type Gauge struct {
	Center int
	Value  func(n int) float64
}

// WithClasses returns a model that shares all but its classes with m.
func (m *Model) WithClasses() *Model {
	return &Model{m.Centers, slices.Clone(m.Classes), m.Gauges}
}

// Populations lists the population of each class.
func (m *Model) Populations() []float64 {
	populations := make([]float64, len(m.Classes))
	for c := range m.Classes {
		populations[c] = m.Classes[c].Population
	}
	return populations
}

// OpenWork is the work per second that open classes and the background bring to center k.
func (m *Model) OpenWork(k int) float64 {
	work := m.Centers[k].Background
	for c := range m.Classes {
		if class := &m.Classes[c]; class.Open {
			work += class.Rate * class.Demands[k]
		}
	}
	return work
}

// Saturates reports whether a load, as a share of the capacity, leaves no
// steady state. It allows for the rounding in loads that are exactly 100%.
func Saturates(load float64) bool { return load >= 1-1e-10 }

// Means describe a steady state. All are linear in the probabilities of the
// states, so those of a mixture of populations are a weighted sum.
type Means struct {
	Throughput []float64 // by class
	Stretch    []float64 // by center: of a job that comes from outside
	Collapse   []float64 // by center: the chance of a queue so long that it no longer drains
	Gauges     []float64

	queues []float64 // by class, then center
	all    []float64 // backs the others
}

// NewMeans returns count sets of zeros in the shape of the model.
func (m *Model) NewMeans(count int) []Means {
	classes, centers := len(m.Classes), len(m.Centers)
	width := classes + (classes+2)*centers + len(m.Gauges)
	numbers, means := make([]float64, count*width), make([]Means, count)
	for i := range means {
		all := numbers[i*width : (i+1)*width]
		means[i] = Means{
			Throughput: all[:classes],
			Stretch:    all[m.stretchSlot(0):m.collapseSlot(0)],
			Collapse:   all[m.collapseSlot(0):m.gaugeSlot(0)],
			Gauges:     all[m.gaugeSlot(0):m.queueSlot(0, 0)],
			queues:     all[m.queueSlot(0, 0):],
			all:        all,
		}
	}
	return means
}

// The slots are positions in Means.all. A class's throughput is at its own index.
func (m *Model) stretchSlot(k int) int  { return len(m.Classes) + k }
func (m *Model) collapseSlot(k int) int { return m.stretchSlot(len(m.Centers)) + k }
func (m *Model) gaugeSlot(g int) int    { return m.collapseSlot(len(m.Centers)) + g }
func (m *Model) queueSlot(c, k int) int { return m.gaugeSlot(len(m.Gauges)) + c*len(m.Centers) + k }

// Queue holds the mean number of jobs of class c at each center.
func (s *Means) Queue(c int) []float64 {
	centers := len(s.Stretch)
	return s.queues[c*centers : (c+1)*centers]
}

// Add adds weight times the other means.
func (s *Means) Add(weight float64, other *Means) { floats.AddScaled(s.all, weight, other.all) }

// Residence is the mean time that a job of class c spends at center k. For a
// class without jobs it is that of a lone visitor.
func (m *Model) Residence(s *Means, c, k int) float64 {
	if x := s.Throughput[c]; x > 0 {
		return s.Queue(c)[k] / x
	}
	return m.Classes[c].Demands[k] * s.Stretch[k]
}

// RemoteCollapse is the highest chance of a collapse with which a system still
// counts as stable. It then runs for about a million jobs on end.
const RemoteCollapse = 1e-5
