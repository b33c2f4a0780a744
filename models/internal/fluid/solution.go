package fluid

import (
	"iter"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/network"
)

// requests is the number that class c sends in a step. One that never sends any has a trace
// of them, so that its response is that of a lone arrival.
func (t *trace) requests(c, i int) float64 {
	rate := float64(t.samples[c][i].rate)
	if !t.net.Classes[c].Open {
		rate = t.strata.all[t.steps[i].stratum].solved.Classes[c].Throughput
	}
	return (rate + leastRate) * float64(t.steps[i].length)
}

const leastRate = 1e-100 // per second

// steadyPart gives the solution of class c's stratum in a step, and the factor on its times.
func (t *trace) steadyPart(c, i int) (*network.ClassSolution, float64) {
	s := t.strata.all[t.steps[i].stratum]
	return &s.solved.Classes[c], float64(t.samples[c][i].estimate) / s.estimates[c]
}

// before is the sample whose waits are those at the start of a step.
func (t *trace) before(c, i int) sample {
	if !t.steps[i].startsBehind {
		return sample{}
	}
	return t.samples[c][i-1]
}

func (s sample) wait() float64 { return float64(s.inTurn + s.sharing) }

func (t *trace) meanWait(c, i int) float64 {
	return (t.before(c, i).wait()*t.steps[i].lasting() + t.samples[c][i].wait()) / 2
}

// lasting is the share of the step through which the backlog at its start lasts.
func (s step) lasting() float64 { return min(float64(s.cleared)/float64(s.length), 1) }

// stepsOf yields the indices of the steps of some periods.
func stepsOf(periods []period) iter.Seq[int] {
	return func(yield func(int) bool) {
		for _, p := range periods {
			for i := p.from; i < p.to; i++ {
				if !yield(i) {
					return
				}
			}
		}
	}
}

// class gives the throughput and the response over some periods.
func (t *trace) class(c int, periods []period, probes int) network.ClassSolution {
	var requests, response, time float64
	for i := range stepsOf(periods) {
		time += float64(t.steps[i].length)
		steady, factor := t.steadyPart(c, i)
		n := t.requests(c, i)
		requests, response = requests+n, response+n*(factor*steady.Response+t.meanWait(c, i))
	}
	solved := network.ClassSolution{Response: response / requests}
	if rate := requests / time; rate > 2*leastRate {
		solved.Throughput = rate
	}
	if probes > 0 {
		solved.Percentiles = t.percentiles(c, periods, probes)
	}
	return solved
}

func probesIf(percentiles bool, probes int) int {
	if percentiles {
		return probes
	}
	return 0
}

// stations gives the utilizations and the replicas over some periods.
func (t *trace) stations(periods []period) []network.StationSolution {
	stations := make([]network.StationSolution, len(t.net.Stations))
	for k := range stations {
		var time, busy float64
		var sum network.Scaling
		for _, p := range periods {
			sum.Add(p.stations[k].Scaling, p.length)
			time, busy = time+p.length, busy+p.length*p.stations[k].Utilization*t.net.Stations[k].CapacityIn(&p.stations[k])
		}
		s := &stations[k]
		s.Scaling.Add(sum, 1/time)
		s.Scaling.Peak = meanPeak(periods, k)
		s.Utilization = busy / time / t.net.Stations[k].CapacityIn(s)
	}
	return stations
}

// meanPeak is the mean over the runs, since the highest of all would grow with their number.
func meanPeak(periods []period, k int) float64 {
	peaks := make([]float64, periods[len(periods)-1].run+1)
	for _, p := range periods {
		peaks[p.run] = max(peaks[p.run], p.stations[k].Scaling.Peak)
	}
	return floats.Sum(peaks) / float64(len(peaks))
}

func (t *trace) series(percentiles bool) []*network.Solution {
	solutions := make([]*network.Solution, len(t.periods)/t.runs)
	for i := range solutions {
		var periods []period
		for j := i; j < len(t.periods); j += len(solutions) {
			periods = append(periods, t.periods[j])
		}
		solutions[i] = &network.Solution{Stations: t.stations(periods)}
		for c := range t.net.Classes {
			solutions[i].Classes = append(solutions[i].Classes, t.class(c, periods, probesIf(percentiles, periodProbes)))
		}
	}
	return solutions
}

func (t *trace) solution(percentiles bool) *network.Solution {
	solution := &network.Solution{Stations: t.stations(t.periods), Doubts: t.doubts()}
	for c := range t.net.Classes {
		solved := t.class(c, t.periods, probesIf(percentiles, probes))
		solved.Active, solved.Residence = solved.Throughput*solved.Response, make([]float64, len(t.net.Stations))
		solution.Classes = append(solution.Classes, solved)
		t.addSteadyJobs(c, solution)
	}
	t.addBacklogs(solution)
	t.addThrottling(solution)
	solution.HoldToRequests(t.net)
	return solution
}

// addSteadyJobs puts the jobs of class c where the solutions of their strata have them.
func (t *trace) addSteadyJobs(c int, solution *network.Solution) {
	flows := make([]float64, len(t.strata.all))
	for i, s := range t.steps {
		_, factor := t.steadyPart(c, i)
		flows[s.stratum] += factor * t.requests(c, i) / t.time
	}
	class := &solution.Classes[c]
	for i, s := range t.strata.all {
		steady := &s.solved.Classes[c]
		floats.AddScaled(class.Residence, flows[i]/max(class.Throughput, leastRate), steady.Residence)
		if steady.Waiting > 0 {
			waiting := flows[i] * steady.Waiting / steady.Throughput
			class.Active, class.Waiting = class.Active-waiting, class.Waiting+waiting
		}
		for k, there := range s.solved.Stations {
			if jobs, station := flows[i]*steady.Residence[k], &solution.Stations[k]; there.Queue > 0 {
				station.Queue += jobs
				station.Waiting += jobs * there.Waiting / there.Queue
				station.Calling += jobs * there.Calling / there.Queue
			}
		}
	}
}

// addBacklogs counts each backlog at its own node, though a limit further up may keep it there.
func (t *trace) addBacklogs(solution *network.Solution) {
	var all float64
	for c := range solution.Classes {
		var jobs float64
		for i := range t.steps {
			jobs += t.requests(c, i) * t.meanWait(c, i) / t.time
		}
		if class := &solution.Classes[c]; t.net.Classes[c].Limit > 0 {
			class.Active, class.Waiting = class.Active-jobs, class.Waiting+jobs
		}
		all += jobs
	}
	for i, n := range t.nodes {
		if n.station < 0 || t.backlogs[i] == 0 {
			continue
		}
		station, jobs := &solution.Stations[n.station], all*t.backlogs[i]/floats.Sum(t.backlogs)
		if station.Queue += jobs; t.net.Stations[n.station].Limit > 0 {
			station.Waiting += jobs
		}
	}
}

// addThrottling weighs the strata by their time, and by their load as far as a replica idles through whole periods.
func (t *trace) addThrottling(solution *network.Solution) {
	times := make([]float64, len(t.strata.all))
	for _, s := range t.steps {
		times[s.stratum] += float64(s.length)
	}
	for k := range solution.Stations {
		if t.net.Stations[k].Quota == 0 {
			continue
		}
		var periods, throttled float64
		for i, s := range t.strata.all {
			there := &s.solved.Stations[k]
			ran := times[i] * min(there.Utilization*periodsPerLoad, 1)
			periods, throttled = periods+ran, throttled+ran*there.Throttled
		}
		solution.Stations[k].Throttled = throttled / max(periods, leastRate)
	}
}

func (t *trace) doubts() (doubts []network.Doubt) {
	var all float64
	weights := map[network.Doubt]float64{}
	for _, s := range t.strata.all {
		all += s.weight
		for _, doubt := range s.solved.Doubts {
			doubt.Figure = 0
			if doubt.Kind != network.Imprecise && !slices.Contains(doubts, doubt) {
				doubts = append(doubts, doubt)
			}
			weights[doubt] += s.weight
		}
	}
	doubts = slices.DeleteFunc(doubts, func(d network.Doubt) bool { return weights[d] < notableShare*all })
	for i, n := range t.nodes {
		if doubt, ok := t.doubt(n, t.backlogs[i] > notableShare*floats.Dot(t.rates, t.bare)*t.time); ok && !slices.Contains(doubts, doubt) {
			doubts = append(doubts, doubt)
		}
	}
	return doubts
}

// doubt names what the flow through a node leaves out, if that matters.
func (t *trace) doubt(n *node, isBehind bool) (network.Doubt, bool) {
	if n.station < 0 {
		return network.Doubt{Kind: network.BacklogAtLimit}, isBehind
	}
	station := &t.net.Stations[n.station]
	switch {
	case slices.ContainsFunc(t.net.Classes, func(c network.Class) bool { return c.Population > 0 && c.Demands[n.station] > 0 }):
		return network.Doubt{Kind: network.UsersOverTime, Index: n.station}, isBehind || station.IsAutoscaled()
	case station.Thrashing > 0 && station.Limit == 0:
		return network.Doubt{Kind: network.StationMayCollapse, Index: n.station}, isBehind
	}
	isLimited := func(u use) bool { return t.net.Classes[u.class].Limit > 0 }
	isHeld := n.isLimit || t.hasLimitedCaller(n.station) || len(n.uses) > 1 && slices.ContainsFunc(n.uses, isLimited)
	return network.Doubt{Kind: network.BacklogAtLimit}, isBehind && isHeld
}
