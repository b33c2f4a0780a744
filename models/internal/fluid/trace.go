package fluid

import "github.com/headroom/headroom/models/internal/network"

// A trace is what a run leaves behind. It has single precision, since it can be long.
type trace struct {
	*model
	steps   []step
	samples [][]sample // by class and step
	periods []period   // of one run after another
	runs    int        // that have ended
	time    float64    // of those
	first   int        // the first step of the present run
	strata  strata

	backlogs []float64 // by node: the time that jobs waited for its backlog, in all
	bare     []float64 // by class: the sum of its demands
	sums     []sums    // by class, of the step that is being added
}

type step struct {
	length  float32
	stratum int32

	startsBehind, isBehind bool // it has a backlog at its start, and at its end

	cleared float32 // the time from its start until there is no backlog
}

// A sample is the jobs of one class in one step. Its waits are those at the end of the step.
type sample struct {
	rate     float32
	estimate float32 // of the steady response, in proportion to which that of the stratum is scaled

	inTurn, sharing float32 // mean waits for backlogs
	delayed         float32 // the share of the jobs that have them
}

type sums struct{ estimate, inTurn, sharing, reached float64 }

type period struct {
	length   float64
	run      int
	from, to int // its steps
	stations []network.StationSolution
}

func newTrace(m *model) *trace {
	classes := len(m.net.Classes)
	t := &trace{model: m, samples: make([][]sample, classes), backlogs: make([]float64, len(m.nodes)), sums: make([]sums, classes)}
	for c := range classes {
		t.bare = append(t.bare, max(m.holdingTimes(c)[len(m.net.Stations)], 1e-12))
	}
	t.strata = strata{model: m, bare: t.bare, byKey: make([]int32, len(m.nodes)*sizes*points)}
	return t
}

func (t *trace) add(length, drain float64, rates []float64, queues []*queue) {
	s := step{length: float32(length), cleared: float32(drain), stratum: t.strata.add(rates, queues)}
	s.startsBehind = len(t.steps) > t.first && t.steps[len(t.steps)-1].isBehind
	clear(t.sums)
	for i, q := range queues {
		stretch, b := q.stretch(q.load, q.waiting), q.backlog
		s.isBehind = s.isBehind || q.isBehind
		for _, u := range q.uses {
			sum := &t.sums[u.class]
			if sum.estimate += u.demand * stretch; b.square > 0 {
				sum.inTurn, sum.sharing = sum.inTurn+u.inTurn*b.mean, sum.sharing+u.sharing*b.mean
				sum.reached += (u.inTurn + u.sharing) * b.mean * (b.mean * b.mean / b.square)
				t.backlogs[i] += rates[u.class] * length * (u.inTurn + u.sharing) * b.mean
			}
		}
	}
	t.steps = append(t.steps, s)
	for c, sum := range t.sums {
		one := sample{rate: float32(rates[c]), estimate: float32(t.bare[c] + sum.estimate), inTurn: float32(sum.inTurn), sharing: float32(sum.sharing)}
		if !t.net.Classes[c].Open {
			one.rate = 1 // its throughput is not known yet
		}
		if sum.reached > 0 {
			one.delayed = float32(sum.reached / (sum.inTurn + sum.sharing))
		}
		t.samples[c] = append(t.samples[c], one)
	}
	t.strata.weigh(s.stratum, length, rates)
}

// stretch is the wait of a job over its demand, in a steady state.
func (n *node) stretch(load, waiting float64) float64 {
	return waiting / max(load*n.units, 1e-9)
}

// extend makes the last step longer.
func (t *trace) extend(length float64, rates []float64) {
	last := &t.steps[len(t.steps)-1]
	last.length += float32(length)
	t.strata.weigh(last.stratum, length, rates)
}

// finish finds when each backlog is cleared. The last has no more arrivals to hold it up.
func (t *trace) finish(queues []*queue) {
	var cleared float32
	for _, q := range queues {
		cleared = max(cleared, float32(q.cohorts[0].backlog/q.pace()))
	}
	for i := len(t.steps) - 1; i >= t.first; i-- {
		s := &t.steps[i]
		if s.isBehind {
			s.cleared = cleared + s.length
		}
		cleared = s.cleared
	}
	t.runs, t.first, t.time = t.runs+1, len(t.steps), t.time+t.history.Length
}
