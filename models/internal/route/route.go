// Package route spells out the way of a job through a network, visit by visit.
// Mean values need only the demands. The simulator and the percentiles also
// depend on how those are cut into visits, and in what order.
package route

import (
	"slices"

	"github.com/headroom/headroom/models/internal/network"
)

// A Stage is a part of a job's way: a Markov chain over visits. What Start or
// a row of Next lacks of 1 leads on to the next stage.
type Stage struct {
	Visits []Visit
	Start  []float64
	Next   [][]float64
}

// A Visit is one stay at a station.
type Visit struct {
	Station int
	Service float64 // mean; 0 passes through without queueing
}

// A Map holds the ways of all jobs.
type Map struct {
	Stages [][]Stage // by class; they leave out the stations that are called

	// Services are by class and station. Where there is one, it stands for each visit of the stages.
	Services [][]*Service
	called   []bool

	// Shortest is each station's smallest mean visit, or 0 if no class uses it.
	// All visits to a channel are this long, and so are background jobs.
	Shortest []float64
}

// New maps a network.
func New(net *network.Network) *Map {
	m := &Map{Stages: make([][]Stage, len(net.Classes)), Shortest: make([]float64, len(net.Stations))}
	m.Services, m.called = make([][]*Service, len(net.Classes)), Called(net)
	for k := range m.Shortest {
		m.Shortest[k] = ShortestVisit(net, k)
	}
	for c := range net.Classes {
		m.Services[c] = m.services(net, &net.Classes[c])
		if class := &net.Classes[c]; class.Routing != nil {
			m.Stages[c] = []Stage{m.routed(net, class)}
		} else {
			m.Stages[c] = m.ordered(net, class)
		}
	}
	return m
}

// ShortestVisit is station k's entry in [Map.Shortest].
func ShortestVisit(net *network.Network, k int) (shortest float64) {
	for c := range net.Classes {
		demand := net.Classes[c].Demands[k]
		if length := demand / net.Classes[c].Visits[k]; demand > 0 && (shortest == 0 || length < shortest) {
			shortest = length
		}
	}
	return shortest
}

// service is the mean length of the class's visits to station k.
func (m *Map) service(net *network.Network, class *network.Class, k int) float64 {
	if net.Stations[k].Discipline == network.FCFS && class.Demands[k] > 0 {
		return m.Shortest[k]
	}
	return class.Demands[k] / class.Visits[k]
}

// ordered takes the stations as listed, a geometric number of visits to each.
func (m *Map) ordered(net *network.Network, class *network.Class) []Stage {
	var stages []Stage
	for k, demand := range class.Demands {
		switch locks := m.locksOn(net, class, k); {
		case demand > 0 && m.called[k]:
		case demand > 0 && m.isService(net, k):
			stages = append(stages, repeated(k, demand, demand/class.Visits[k]))
		case len(locks) > 0:
			stages = append(stages, alternating(class, k, locks))
		case demand > 0 && net.Stations[k].Host == network.NoHost:
			stages = append(stages, repeated(k, demand, m.service(net, class, k)))
		}
	}
	return stages
}

// repeated meets a demand at station k by a geometric number of visits of a mean length.
func repeated(k int, demand, service float64) Stage {
	visits := demand / service
	return Stage{[]Visit{{k, service}}, []float64{min(visits, 1)}, [][]float64{{again(visits)}}}
}

// alternating goes back and forth between a processor and the locks that run on it.
func alternating(class *network.Class, host int, locks []int) Stage {
	var passes float64
	for _, k := range locks {
		passes += class.Visits[k]
	}
	passes = max(passes, 1)
	stage := emptyStage(1 + len(locks))
	stage.Visits[0], stage.Start[0] = Visit{host, class.Demands[host] / passes}, 1
	for i, k := range locks {
		stage.Visits[1+i] = Visit{k, class.Demands[k] / class.Visits[k]}
		stage.Next[0][1+i] = class.Visits[k] / passes
		stage.Next[1+i][0] = again(passes)
	}
	return stage
}

// routed follows the class's routing over the stations that it reaches.
func (m *Map) routed(net *network.Network, class *network.Class) Stage {
	var reached []int
	for k, visits := range class.Visits {
		if visits > 0 {
			reached = append(reached, k)
		}
	}
	stage := emptyStage(len(reached))
	for i, k := range reached {
		service := m.service(net, class, k)
		stage.Visits[i], stage.Start[i] = Visit{k, service}, class.Routing.Start[k]
		var stay float64
		if service > 0 && !m.isService(net, k) {
			stay = again(class.Demands[k] / class.Visits[k] / service)
		}
		for j, to := range reached {
			stage.Next[i][j] = (1 - stay) * class.Routing.Next[k][to]
		}
		stage.Next[i][i] += stay
	}
	return stage
}

// again is the probability of one more visit, for a geometric number with this mean.
func again(mean float64) float64 {
	const rounding = 1e-12
	if mean < 1+rounding {
		return 0
	}
	return 1 - 1/mean
}

func emptyStage(n int) Stage {
	stage := Stage{Visits: make([]Visit, n), Start: make([]float64, n)}
	if n > 0 {
		stage.Next = slices.Collect(slices.Chunk(make([]float64, n*n), n))
	}
	return stage
}
