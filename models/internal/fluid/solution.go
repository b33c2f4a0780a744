package fluid

import (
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
	if i == 0 || !t.steps[i-1].isBehind {
		return sample{}
	}
	return t.samples[c][i-1]
}

func (s sample) wait() float64 { return float64(s.inTurn + s.sharing) }

func (t *trace) meanWait(c, i int) float64 {
	return (t.before(c, i).wait() + t.samples[c][i].wait()) / 2
}

// class gives the throughput and the response over some steps, which take a time.
func (t *trace) class(c, from, to int, time float64, probes int) network.ClassSolution {
	var requests, response float64
	for i := from; i < to; i++ {
		steady, factor := t.steadyPart(c, i)
		n := t.requests(c, i)
		requests, response = requests+n, response+n*(factor*steady.Response+t.meanWait(c, i))
	}
	solved := network.ClassSolution{Response: response / requests}
	if rate := requests / time; rate > 2*leastRate {
		solved.Throughput = rate
	}
	if probes > 0 {
		solved.Percentiles = t.percentiles(c, from, to, probes)
	}
	return solved
}

func probesIf(percentiles bool, probes int) int {
	if percentiles {
		return probes
	}
	return 0
}

func (t *trace) series(percentiles bool) []*network.Solution {
	solutions := make([]*network.Solution, len(t.periods))
	var from int
	for i, p := range t.periods {
		solutions[i] = &network.Solution{Stations: p.stations}
		for c := range t.net.Classes {
			solutions[i].Classes = append(solutions[i].Classes, t.class(c, from, p.steps, p.length, probesIf(percentiles, periodProbes)))
		}
		from = p.steps
	}
	return solutions
}

func (t *trace) solution(percentiles bool) *network.Solution {
	length := t.history.Length
	solution := &network.Solution{Stations: make([]network.StationSolution, len(t.net.Stations)), Doubts: t.doubts()}
	for c := range t.net.Classes {
		solved := t.class(c, 0, len(t.steps), length, probesIf(percentiles, probes))
		solved.Active, solved.Residence = solved.Throughput*solved.Response, make([]float64, len(t.net.Stations))
		solution.Classes = append(solution.Classes, solved)
		t.addSteadyJobs(c, solution)
	}
	t.addBacklogs(solution)
	for k := range solution.Stations {
		s, station := &solution.Stations[k], &t.net.Stations[k]
		var busy float64
		for _, p := range t.periods {
			s.Scaling.Add(p.stations[k].Scaling, p.length/length)
			busy += p.stations[k].Utilization * station.CapacityIn(&p.stations[k]) * p.length / length
		}
		s.Utilization = busy / station.CapacityIn(s)
	}
	t.addThrottling(solution)
	solution.HoldToRequests(t.net)
	return solution
}

// addSteadyJobs puts the jobs of class c where the solutions of their strata have them.
func (t *trace) addSteadyJobs(c int, solution *network.Solution) {
	flows := make([]float64, len(t.strata.all))
	for i, s := range t.steps {
		_, factor := t.steadyPart(c, i)
		flows[s.stratum] += factor * t.requests(c, i) / t.history.Length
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
	for i, n := range t.nodes {
		jobs := t.backlogs[i] / t.history.Length
		if n.station < 0 {
			continue
		}
		station := &solution.Stations[n.station]
		if station.Queue += jobs; t.net.Stations[n.station].Limit > 0 {
			station.Waiting += jobs
		}
	}
	for c := range solution.Classes {
		class := &solution.Classes[c]
		for i := 0; t.net.Classes[c].Limit > 0 && i < len(t.steps); i++ {
			jobs := t.requests(c, i) * t.meanWait(c, i) / t.history.Length
			class.Active, class.Waiting = class.Active-jobs, class.Waiting+jobs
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
	hasClosed := func(k int) bool {
		return slices.ContainsFunc(t.net.Classes, func(c network.Class) bool { return c.Population > 0 && c.Demands[k] > 0 })
	}
	for i, n := range t.nodes {
		if n.station < 0 || n.isLimit {
			continue
		}
		station := &t.net.Stations[n.station]
		isBehind := t.backlogs[i] > notableShare*floats.Dot(t.rates, t.bare)*t.history.Length
		switch {
		case hasClosed(n.station) && (isBehind || station.IsAutoscaled()):
			doubts = append(doubts, network.Doubt{Kind: network.UsersOverTime, Index: n.station})
		case isBehind && station.Thrashing > 0 && station.Limit == 0:
			doubts = append(doubts, network.Doubt{Kind: network.StationMayCollapse, Index: n.station})
		case isBehind && len(t.net.Classes) > len(n.uses) && t.hasLimitedCaller(n.station):
			doubts = append(doubts, network.Doubt{Kind: network.BacklogHoldsPlaces, Index: n.station})
		}
	}
	return doubts
}
