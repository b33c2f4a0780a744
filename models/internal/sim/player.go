package sim

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/headroom/headroom/models/internal/autoscale"
	"github.com/headroom/headroom/models/internal/history"
	"github.com/headroom/headroom/models/internal/network"
)

// mostReplayedJobs bounds the memory of a replication's backlog.
const mostReplayedJobs = 1_000_000

var errBacklog = errors.New("the backlog grows to more jobs than can be simulated; use the method auto")

// A player is one replication of a replay.
type player struct {
	*run
	replay *replay
	record *record
	fleets []fleet // by station

	period   int
	decision float64 // when the autoscalers next decide
}

// A fleet is the replicas of a station. Those that serve are the first ones.
type fleet struct {
	scaler     *autoscale.Scaler // or nil
	replicas   []replica
	queues     []queue
	used       int     // queues that have ever served
	background *source // or nil

	busyAtDecision, busyAtPeriod float64
	scaling                      network.Scaling
}

func (p *replay) newPlayer(into *record, random *rand.Rand) *player {
	populations := make([]int, len(p.streams))
	for c, class := range p.net.Classes {
		populations[c] = int(class.Population + random.Float64())
	}
	r := newRun(p.net, p.streams, populations, random)
	r.room, r.percentiles, r.tally = mostReplayedJobs, p.options.Percentiles, newTally(len(r.sources), len(r.stations))
	pl := &player{run: r, replay: p, record: into, fleets: make([]fleet, len(r.stations)), decision: math.Inf(1)}
	for i := range r.sources {
		s := &r.sources[i]
		switch s.tally = &r.tally.streams[i]; {
		case i >= len(p.net.Classes):
			pl.fleets[slices.IndexFunc(s.Demands, func(demand float64) bool { return demand > 0 })].background = s
		case p.history.Streams[i].Load != nil:
			// Arrivals have their own draws, so that they are the same in every configuration.
			s.feed = history.NewArrivals(p.history.Streams[i], rand.New(rand.NewPCG(random.Uint64(), random.Uint64()))).Next
			r.await(s)
		}
	}
	for k := range pl.fleets {
		f := &pl.fleets[k]
		f.replicas, f.queues, f.used = r.balancers[k].replicas, r.stations[k], len(r.stations[k])
		if station := &p.stated.Stations[k]; station.IsAutoscaled() {
			f.scaler, f.used, pl.decision = autoscale.New(station, p.history.FirstWork(p.net, k)), 0, autoscale.Interval
			pl.resize(k)
		}
	}
	if p.series {
		r.finished = pl.note
	}
	return pl
}

// resize hands new jobs to the replicas that serve. The others still finish theirs.
func (p *player) resize(k int) {
	f := &p.fleets[k]
	serving := f.scaler.Serving()
	if f.used > 0 && serving == len(p.balancers[k].replicas) {
		return
	}
	queues := serving * len(f.queues) / len(f.replicas)
	p.balancers[k], p.stations[k], f.used = balancer{replicas: f.replicas[:serving]}, f.queues[:queues], max(f.used, queues)
	if s := f.background; s != nil {
		rate := s.Rate * float64(serving) / float64(len(f.replicas))
		s.feed = func() float64 { return p.now + p.random.ExpFloat64()/rate }
		p.await(s)
	}
}

// play runs through the history, and then until the last job has left.
func (p *player) play(ctx context.Context) error {
	for p.period < len(p.replay.ends) {
		next := min(p.replay.ends[p.period], p.decision)
		for _, f := range p.fleets {
			if f.scaler != nil {
				next = min(next, f.scaler.NextReady())
			}
		}
		if err := p.runUntil(ctx, next); err != nil {
			return err
		}
		if p.now = next; next == p.replay.ends[p.period] {
			p.endPeriod()
		}
		p.scale()
	}
	for k, f := range p.fleets {
		p.stations[k] = f.queues
		addScaling(&p.record.scaling[k], f.scaling, 1)
	}
	p.closeTally(p.now)
	for i := range p.sources {
		p.sources[i].feed, p.sources[i].changesPace = func() float64 { return never }, false
		p.await(&p.sources[i])
	}
	err := p.runUntil(ctx, never)
	p.record.add(1, p.tally)
	p.record.replications++
	return err
}

func (p *player) runUntil(ctx context.Context, end float64) error {
	const eventsPerCheck = 1 << 14
	for event := 1; ; event++ {
		alarm, at := p.clock.next()
		switch {
		case at >= end:
			return nil
		case p.room <= 0:
			return errBacklog
		case event%eventsPerCheck == 0 && ctx.Err() != nil:
			return ctx.Err()
		}
		p.now = at
		p.ring(alarm)
	}
}

// scale lets the autoscalers decide, if it is time, and the replicas serve that have started.
func (p *player) scale() {
	decides := p.now == p.decision
	if decides {
		p.decision += autoscale.Interval
	}
	for k := range p.fleets {
		f := &p.fleets[k]
		if f.scaler == nil {
			continue
		}
		if decides {
			f.scaler.Decide(p.now, f.busySince(&f.busyAtDecision, p.now)/autoscale.Interval)
		}
		f.scaler.Admit(p.now)
		p.resize(k)
	}
}

// busySince gives the unit-seconds since a mark, and moves that to now.
func (f *fleet) busySince(mark *float64, now float64) float64 {
	var total float64
	for i := range f.queues[:f.used] {
		q := &f.queues[i]
		total += q.busyTime + float64(q.busy)*(now-q.busySince)
	}
	since := max(total-*mark, 0)
	*mark = total
	return since
}

func (p *player) endPeriod() {
	length := p.now
	if p.period > 0 {
		length -= p.replay.ends[p.period-1]
	}
	for k := range p.fleets {
		f := &p.fleets[k]
		var scaling network.Scaling
		if f.scaler != nil {
			scaling = f.scaler.Report(p.now)
			f.scaling.Add(scaling, length/p.replay.history.Length)
		}
		if p.replay.series {
			t := &p.record.periods[p.period]
			t.busy[k] += f.busySince(&f.busyAtPeriod, p.now)
			addScaling(&t.scaling[k], scaling, 1)
		}
	}
	p.period++
}

// note counts a job that has left in the period of its arrival.
func (p *player) note(j *job) {
	c, ends := j.source.alarm, p.replay.ends
	if c >= len(p.replay.net.Classes) {
		return
	}
	t, response := &p.record.periods[min(int(j.arrived/ends[0]), len(ends)-1)].classes[c], p.now-j.arrived
	t.jobs, t.response = t.jobs+1, t.response+response
	if p.percentiles {
		t.histogram.add(j.source.coarse().Bucket(response), 1)
	}
}
