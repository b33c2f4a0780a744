package sim

import (
	"github.com/headroom/headroom/models/internal/histogram"
	"github.com/headroom/headroom/models/internal/network"
)

// A record holds sums over some replications of a replay.
type record struct {
	*tally
	replications float64
	scaling      []network.Scaling // by station; Peak is the sum of the replications' peaks
	periods      []periodTally     // nil without a series
}

type periodTally struct {
	classes []arrivalTally
	busy    []float64         // by station, in unit-seconds
	scaling []network.Scaling // by station
}

// An arrivalTally is of the jobs that arrived in a period.
type arrivalTally struct {
	jobs, response float64
	histogram      counts
}

func (p *replay) newRecord() *record {
	stations := len(p.net.Stations)
	r := &record{tally: newTally(len(p.streams), stations), scaling: make([]network.Scaling, stations)}
	if p.series {
		for range p.ends {
			r.periods = append(r.periods, periodTally{make([]arrivalTally, len(p.net.Classes)), make([]float64, stations), make([]network.Scaling, stations)})
		}
	}
	return r
}

// addScaling sums the peaks too, since the highest of all would grow with the replications.
func addScaling(sum *network.Scaling, one network.Scaling, weight float64) {
	peak := sum.Peak + weight*one.Peak
	sum.Add(one, weight)
	sum.Peak = peak
}

// total adds up the groups but one, which may be −1. It leaves their periods out.
func (p *replay) total(without int) *record {
	total := &record{tally: newTally(len(p.streams), len(p.net.Stations)), scaling: make([]network.Scaling, len(p.net.Stations))}
	for g, group := range p.groups {
		if g == without {
			continue
		}
		total.add(1, group.tally)
		total.replications += group.replications
		for k, scaling := range group.scaling {
			addScaling(&total.scaling[k], scaling, 1)
		}
	}
	return total
}

func (p *replay) solution(r *record) *network.Solution {
	solution := r.solution(p.net, p.streams, p.options.Percentiles)
	solution.Overloads = nil
	for c := range solution.Classes {
		solution.Classes[c].Throughput, solution.Classes[c].Present = r.streams[c].completions/r.time, nil
	}
	for k := range solution.Stations {
		s := &solution.Stations[k]
		addScaling(&s.Scaling, r.scaling[k], 1/r.replications)
		s.Utilization = max(r.busy[k]/r.time, 0) / p.stated.Stations[k].CapacityIn(s)
	}
	solution.HoldToRequests(p.stated)
	return solution
}

func (s *stream) coarse() histogram.Scale {
	return histogram.Scale{Grain: s.grain, Bits: histogram.Coarse}
}

// periods gives the series of all groups together.
func (p *replay) periods(total *record) []*network.Solution {
	solutions := make([]*network.Solution, len(p.ends))
	var start float64
	for i, end := range p.ends {
		time := (end - start) * total.replications
		solution := &network.Solution{Stations: make([]network.StationSolution, len(p.net.Stations))}
		for c := range p.net.Classes {
			solution.Classes = append(solution.Classes, p.arrivedIn(i, c, time))
		}
		for k := range solution.Stations {
			s, busy := &solution.Stations[k], 0.0
			for _, group := range p.groups {
				busy += group.periods[i].busy[k]
				addScaling(&s.Scaling, group.periods[i].scaling[k], 1/total.replications)
			}
			s.Utilization = busy / time / p.stated.Stations[k].CapacityIn(s)
		}
		solutions[i], start = solution, end
	}
	return solutions
}

func (p *replay) arrivedIn(period, c int, time float64) network.ClassSolution {
	var sum arrivalTally
	for _, group := range p.groups {
		t := &group.periods[period].classes[c]
		sum.jobs, sum.response = sum.jobs+t.jobs, sum.response+t.response
		sum.histogram.addScaled(1, t.histogram)
	}
	solved := network.ClassSolution{Throughput: sum.jobs / time, Response: sum.response / max(sum.jobs, 1)}
	if p.options.Percentiles {
		for _, level := range network.Levels() {
			solved.Percentiles = append(solved.Percentiles, p.streams[c].coarse().Quantile(sum.histogram, level))
		}
	}
	return solved
}
