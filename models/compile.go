package models

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/headroom/headroom/models/internal/network"
)

// compile checks the site and turns it into the form that solvers take.
func (s *Site) compile() (*network.Network, error) {
	if err := s.checkValues(); err != nil {
		return nil, err
	}
	if unknowns := s.Unknowns(); len(unknowns) > 0 {
		return nil, fmt.Errorf("%s is unknown; give it a value, or give measurements to calibrate it from", unknowns[0])
	}
	net := &network.Network{
		Stations: make([]network.Station, len(s.Resources)),
		Classes:  make([]network.Class, len(s.Workloads)),
	}
	speeds := make([]float64, len(s.Resources))
	graph, err := s.callGraph()
	if err != nil {
		return nil, err
	}
	for i := range s.Resources {
		if net.Stations[i], speeds[i], err = s.station(&s.Resources[i]); err != nil {
			return nil, err
		}
	}
	for i, calls := range graph {
		net.Stations[i].Calls = calls
	}
	callers := graph.callers()
	for i := range s.Workloads {
		if net.Classes[i], err = s.class(&s.Workloads[i], speeds); err != nil {
			return nil, err
		}
		if err := s.connect(&s.Workloads[i], &net.Classes[i], callers); err != nil {
			return nil, err
		}
	}
	return net, nil
}

// station also returns the speed that divides the demands at the resource.
func (s *Site) station(r *Resource) (network.Station, float64, error) {
	speed := r.UnitSpeed()
	station := network.Station{
		Name:       r.Name,
		Units:      r.Units(),
		Separate:   r.Unpooled || r.Kind == Lock,
		Contention: r.Contention + r.Crowding/float64(max(r.Units()-1, 1)),
		Thrashing:  r.Thrashing,
		Rates:      r.Rates,
		Host:       network.NoHost,
		Service:    network.Service{Replicas: r.Replicas, Quota: r.Quota, Limit: r.MaxMPL},
	}
	if r.Quota == 0 {
		station.Request = r.Request
	}
	switch cmp.Or(r.Balancer, RoundRobin) {
	case RoundRobin:
		station.Balancer = network.RoundRobin
	case Random:
		station.Balancer = network.Random
	case LeastBusy:
		station.Balancer = network.LeastBusy
	default:
		return station, 0, unsolved(r.Name, LoadBalancer, r.Balancer)
	}
	switch r.Kind {
	case Processor:
		station.Discipline = network.Shared
	case Channel:
		station.Discipline = network.FCFS
	case Delay:
		station.Discipline = network.Delay
	case Lock:
		station.Discipline = network.Lock
	default:
		return station, 0, unsolved(r.Name, "kind", r.Kind)
	}
	if r.Processor != "" {
		station.Host = s.resourceIndex(r.Processor)
		hostSpeed := s.Resources[station.Host].UnitSpeed()
		speed *= hostSpeed
		station.SwitchCost = r.SwitchCost / hostSpeed
	}
	switch r.strategy() {
	case Switch:
		station.Strategy = network.Switch
	case Wait:
		station.Strategy = network.Wait
	case Spin:
		station.Strategy = network.Spin
	default:
		return station, 0, unsolved(r.Name, LockStrategy, r.Strategy)
	}
	station.Background = valueOr(r.Background, 0) / speed
	err := r.tabulate(&station)
	return station, speed, err
}

// unsolved refuses a word that a site may have, but that has no meaning here yet.
func unsolved[Word ~string](owner string, f Field, word Word) error {
	return &FieldError{Address{Owner: owner, Field: f}, fmt.Errorf("no method solves %q", word)}
}

func (s *Site) class(w *Workload, speeds []float64) (network.Class, error) {
	class := network.Class{
		Name:    w.Name,
		Limit:   w.MaxMPL,
		CV:      valueOr(w.Variability, 1),
		Demands: make([]float64, len(speeds)),
		Visits:  make([]float64, len(speeds)),
	}
	switch w.Class {
	case Transaction:
		class.Open, class.Rate, class.Bursts = true, w.Rate, w.Bursts.compile()
	case Timesharing:
		class.Population, class.Think, class.Pace = w.Users, w.Think, w.Pace
	case Batch:
		class.Population = w.Jobs
	default:
		return class, unsolved(w.Name, "", w.Class)
	}
	if w.Routing != nil {
		var err error
		if class.Routing, class.Visits, err = s.traffic(w); err != nil {
			return class, err
		}
	}
	for i, speed := range speeds {
		at := s.Resources[i].Name
		if w.Routing != nil {
			class.Demands[i] = class.Visits[i] * w.Service[at] / speed
		} else {
			class.Demands[i], class.Visits[i] = w.Demands[at]/speed, orOne(w.Visits[at])
		}
	}
	if !class.Open && class.Think+class.Pace == 0 && slices.Max(class.Demands) == 0 {
		return class, faultAt(w.Name, "", "its jobs take no time, so their throughput has no limit; give it a demand")
	}
	return class, nil
}
