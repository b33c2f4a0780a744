// Package tails finds the percentiles of response times from a solution's means.
//
// It follows one job. At each queue, a birth-death chain that agrees with the
// means gives the crowd that the job meets, and from that the distribution of
// one visit. The visits are summed along the job's route on a lattice, with
// corrections for meeting the same crowd again, for closed jobs being in one
// place at a time, for even jobs moving on together, and for a job that waited
// for admission finding the system full. Service times are gamma distributed.
package tails

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/route"
)

// supported lists the features whose effect on the distribution is modelled.
const supported = network.Core

// Fill sets the Percentiles of every class that has a Residence, unless the
// network is overloaded.
func Fill(ctx context.Context, net *network.Network, solution *network.Solution) error {
	unsolved := func(c network.ClassSolution) bool { return len(c.Residence) != len(net.Stations) }
	if len(solution.Overloads) > 0 || slices.ContainsFunc(solution.Classes, unsolved) {
		return nil
	}
	if beyond := net.Beyond(supported); beyond != "" {
		return fmt.Errorf("the formulas for percentiles do not cover %s; use method simulate", beyond)
	}
	m := newModel(net, solution)
	for c := range net.Classes {
		if err := ctx.Err(); err != nil {
			return err
		}
		solution.Classes[c].Percentiles = m.response(c).percentiles(solution.Classes[c].Response)
	}
	return nil
}

// A model holds what the classes have in common.
type model struct {
	net      *network.Network
	solution *network.Solution
	routes   *route.Map
	groups   []group   // by class
	overhead []float64 // by station: busy time over the jobs' demands there, which locks raise
}

func newModel(net *network.Network, solution *network.Solution) *model {
	m := &model{net: net, solution: solution, routes: route.New(net), groups: make([]group, len(net.Classes))}
	for c := range m.groups {
		m.groups[c] = newGroup(&net.Classes[c], &solution.Classes[c], m.routes.Stages[c])
	}
	m.overhead = slices.Repeat([]float64{1}, len(net.Stations))
	for k := range net.Stations {
		if host := net.Stations[k].Host; host != network.NoHost {
			m.overhead[k], m.overhead[host] = m.busyOverWork(k), m.busyOverWork(host)
		}
	}
	return m
}

func (m *model) busyOverWork(k int) float64 {
	station := &m.net.Stations[k]
	var work float64
	for c := range m.groups {
		work += m.groups[c].flow * m.net.Classes[c].Demands[k]
	}
	if work == 0 || station.Contention > 0 || station.Thrashing > 0 || len(station.Rates) > 0 {
		return 1
	}
	return max((m.solution.Stations[k].Utilization*float64(station.Units)-station.Background)/work, 1)
}

func newGroup(class *network.Class, solved *network.ClassSolution, stages []route.Stage) group {
	g := group{class: class, flow: solved.Throughput, residence: solved.Residence, weight: 1}
	for _, stage := range stages {
		g.legs = append(g.legs, newLeg(stage))
	}
	active := g.flow * floats.Sum(g.residence)
	thinking := g.flow * class.Think
	switch limit := float64(class.Limit); {
	case limit > 0 && solved.Waiting > 1e-3*active:
		// The spare places are like a queue that the arrivals serve.
		spare := max(limit-active, 0)
		g.population, g.slack = limit, spare*(1+spare)
		if !class.Open {
			g.slack = min(g.slack, thinking)
		}
	case !class.Open:
		g.population, g.slack = class.Population, thinking
	}
	return g
}

// A response is the distribution of a class's response time, as a mixture.
type response struct {
	service shape
	cases   []scenario
}

// A scenario is one way for a job to fare.
type scenario struct {
	chance    float64
	admission *line // given that the job waits; or nil
	inside    *journey
}

func (m *model) response(c int) *response {
	r := &response{service: serviceShape(m.net.Classes[c].CV * m.net.Classes[c].CV)}
	if admission := m.admission(c); admission != nil {
		r.cases = m.scenarios(c, admission)
	} else {
		r.cases = []scenario{{1, nil, m.journey(c, m.groups[c])}}
	}
	return r
}

// delayed multiplies the group's delays.
func (g group) delayed(factor float64) group {
	g.residence = slices.Clone(g.residence)
	for k, demand := range g.class.Demands {
		g.residence[k] += (factor - 1) * max(g.residence[k]-demand, 0)
	}
	return g
}

// journey follows a job of class c, whose group is own.
func (m *model) journey(c int, own group) *journey {
	if own.population > 0 {
		own.weight = max(1-1/own.population, 0)
	}
	v := view{model: m, groups: slices.Clone(m.groups)}
	v.groups[c] = own
	v.own = &v.groups[c]
	return v.journey()
}

func (r *response) moments() (mean, variance float64) {
	var square float64
	for _, s := range r.cases {
		inside := s.inside.summary()
		sum, spread := inside.mean, inside.variance+inside.covariance
		if l := s.admission; l != nil {
			ahead, _ := l.crowd.fluctuation(l.ahead)
			sum, spread = sum+l.mean, spread+l.noise()+ahead*l.gap*l.gap
		}
		mean, square = mean+s.chance*sum, square+s.chance*(spread+sum*sum)
	}
	return mean, max(square-mean*mean, 0)
}

func (r *response) lattice(perSecond float64) lattice {
	mixture := newLattice()
	for _, s := range r.cases {
		sum := s.inside.lattice(&r.service, perSecond)
		if s.admission != nil {
			sum = sum.plus(s.admission.lattice(1, perSecond))
		}
		floats.AddScaled(mixture, s.chance, sum)
	}
	return mixture
}

func (r *response) percentiles(solvedMean float64) []float64 {
	mean, variance := r.moments()
	return readPercentiles(mean, variance, solvedMean, r.lattice)
}

// readPercentiles reads the levels off a lattice, from the highest down, and draws
// it anew where it is too short or too coarse. They are scaled to the solver's mean.
func readPercentiles(mean, variance, solvedMean float64, draw func(perSecond float64) lattice) []float64 {
	const (
		fewestSteps = 6
		redraws     = 7
	)
	levels := network.Levels()
	percentiles := make([]float64, len(levels))
	if !(mean > 0) {
		return percentiles
	}
	perSecond := points / (1.05*mean + 7*math.Sqrt(variance))
	masses, left := draw(perSecond), redraws
	for i, level := range slices.Backward(levels[:]) {
		steps, ok := masses.quantile(level)
		for ; left > 0 && (!ok || steps < fewestSteps); left-- {
			if ok {
				perSecond *= 3 * fewestSteps / max(steps, 0.5)
			} else {
				perSecond /= 2
			}
			masses = draw(perSecond)
			steps, ok = masses.quantile(level)
		}
		percentiles[i] = steps / perSecond * solvedMean / mean
	}
	slices.Sort(percentiles)
	return percentiles
}
