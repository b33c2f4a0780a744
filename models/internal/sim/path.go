package sim

import (
	"math/rand/v2"
	"slices"

	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/route"
)

// A step is a visit on a job's way, or a junction that only leads on.
type step struct {
	route.Visit
	junction bool
	moves    []move
	onward   *step // where no move is taken; nil leaves the system
}

type move struct {
	below float64 // cumulative probability
	to    *step
}

// follow picks the next visit, or nil.
func (s *step) follow(random *rand.Rand) *step {
	for {
		next := s.onward
		if len(s.moves) > 0 {
			u := random.Float64()
			for _, m := range s.moves {
				if u < m.below {
					next = m.to
					break
				}
			}
		}
		if next == nil || !next.junction {
			return next
		}
		s = next
	}
}

func (s *step) link(probabilities []float64, to []step, onward *step) {
	s.onward = onward
	var below float64
	for i, p := range probabilities {
		if p >= 1 {
			s.onward = &to[i]
		} else if p > 0 {
			below += p
			s.moves = append(s.moves, move{below, &to[i]})
		}
	}
}

// chain links the stages, and returns the junction at their start.
func chain(stages []route.Stage) *step {
	var onward *step
	for _, stage := range slices.Backward(stages) {
		steps := make([]step, len(stage.Visits))
		for i, visit := range stage.Visits {
			steps[i].Visit = visit
			steps[i].link(stage.Next[i], steps, onward)
		}
		entry := &step{junction: true}
		entry.link(stage.Start, steps, onward)
		if onward = entry; len(entry.moves) == 0 {
			onward = entry.onward
		}
	}
	return &step{junction: true, onward: onward}
}

// A stream is a source of jobs: a class, or the background of a station.
type stream struct {
	network.Class
	start    *step
	services []*service // by station; nil where a visit is only a stay in a queue
	grain    float64    // the shortest response that its histogram tells from 0
}

// streams lists the classes, then the backgrounds.
func streams(net *network.Network) []stream {
	routes := route.New(net)
	all := make([]stream, len(net.Classes))
	for c, class := range net.Classes {
		shortest := never
		stages, services := slices.Clone(routes.Stages[c]), make([]*service, len(net.Stations))
		for k, s := range routes.Services[c] {
			if s != nil {
				stages, services[k] = append(stages, s.Own), &service{k, chain([]route.Stage{s.Own}), s.Calls}
			}
		}
		for _, stage := range stages {
			for _, visit := range stage.Visits {
				if visit.Service > 0 {
					shortest = min(shortest, visit.Service)
				}
			}
		}
		all[c] = stream{class, chain(routes.Stages[c]), services, shortest / 1024}
	}
	for k := range net.Stations {
		if load := net.Stations[k].Background * float64(net.Stations[k].Copies()); load > 0 {
			size := routes.Shortest[k]
			if size == 0 {
				size = max(slices.Max(routes.Shortest), 1e-3)
			}
			class := network.Class{Open: true, Rate: load / size, CV: 1, Demands: make([]float64, len(net.Stations))}
			class.Demands[k] = size
			visit := &step{Visit: route.Visit{Station: k, Service: size}}
			all = append(all, stream{class, &step{junction: true, onward: visit}, make([]*service, len(net.Stations)), size})
		}
	}
	return all
}
