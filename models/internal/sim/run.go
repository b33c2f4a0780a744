package sim

import (
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/headroom/headroom/models/internal/network"
)

// A run is one replication, with whole populations.
type run struct {
	now       float64
	clock     clock // an alarm for each source, then for each lane, then for each quota
	random    *rand.Rand
	sources   []source
	lanes     []*lane
	stations  [][]queue  // of all replicas
	balancers []balancer // by station
	metered   []*queue   // those with a quota
	passing   queue      // takes the visits that need no service
	spare     line       // jobs to be used again
	room      int        // for further jobs; at 0 the run stops

	percentiles bool
	tally       *tally // of the round under way
}

// A source sends the jobs of a stream, and admits them.
type source struct {
	*stream
	alarm      int
	population int
	present    int // admitted or waiting
	since      float64
	waiting    line
	gamma      distuv.Gamma
	tally      *streamTally

	inBurst     bool
	changesPace bool // the alarm is for the start or end of a burst, not for a job
}

type job struct {
	source    *source
	step      *step
	queue     *queue
	processor *queue // the last that it ran on
	behind    *job   // in a line

	arrived, entered float64
	work             float64
	owes             float64 // processor time, for having blocked

	call
}

func newRun(net *network.Network, streams []stream, populations []int, random *rand.Rand) *run {
	r := &run{random: random, sources: make([]source, len(streams)), stations: make([][]queue, len(net.Stations))}
	hosts := map[int]bool{}
	for k := range net.Stations {
		hosts[net.Stations[k].Host] = true
	}
	for k := range net.Stations {
		station := &net.Stations[k]
		r.stations[k] = make([]queue, station.Copies()*station.Queues())
		r.balancers = append(r.balancers, balancer{})
		for queues := range slices.Chunk(r.stations[k], station.Queues()) {
			r.balancers[k].replicas = append(r.balancers[k].replicas, replica{Station: station, queues: queues})
		}
		for i := range r.stations[k] {
			q := &r.stations[k][i]
			*q = queue{Station: station, index: k, units: station.Units / station.Queues()}
			q.plain = station.Contention == 0 && station.Thrashing == 0 && len(station.Rates) == 0
			if station.Host == network.NoHost {
				r.addLane(&q.serving)
			}
			if hosts[k] {
				q.holding = new(lane)
				r.addLane(q.holding)
			}
			if station.Features()&network.Quotas != 0 {
				r.metered = append(r.metered, q)
			}
		}
	}
	r.passing.Station = &network.Station{Discipline: network.Delay, Host: network.NoHost}
	r.addLane(&r.passing.serving)
	r.clock = newClock(len(r.sources) + len(r.lanes) + len(r.metered))
	for i, q := range r.metered {
		q.quota = &quota{alarm: len(r.sources) + len(r.lanes) + i, end: -network.Period * random.Float64()}
	}
	for i := range r.sources {
		s := &r.sources[i]
		*s = source{stream: &streams[i], alarm: i, population: populations[i]}
		shape := 1 / (s.CV * s.CV)
		s.gamma = distuv.Gamma{Alpha: shape, Beta: shape, Src: random}
		s.inBurst = s.isBursty() && random.Float64() < s.Bursts.Share
		r.await(s)
	}
	return r
}

func (r *run) addLane(l *lane) {
	l.alarm = len(r.sources) + len(r.lanes)
	r.lanes = append(r.lanes, l)
}

// round handles so many events, or fewer if the run has no room or nothing to do.
func (r *run) round(ctx context.Context, events int) (*tally, error) {
	const eventsPerCheck = 1 << 14
	r.tally = newTally(len(r.sources), len(r.stations))
	for i := range r.sources {
		r.sources[i].tally = &r.tally.streams[i]
	}
	start := r.now
	for event := range events {
		if event%eventsPerCheck == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		alarm, at := r.clock.next()
		if at >= never {
			r.now++ // an empty system stays as it is, for any length of time
			break
		}
		if r.room == 0 {
			break
		}
		r.now = at
		switch lane := alarm - len(r.sources); {
		case lane < 0:
			r.arrive(&r.sources[alarm])
		case lane < len(r.lanes):
			r.complete(r.lanes[lane].remove(0).job)
		default:
			r.pace(r.metered[lane-len(r.lanes)])
		}
	}
	r.closeTally(r.now - start)
	return r.tally, nil
}

func (r *run) closeTally(duration float64) {
	r.tally.time = duration
	for i := range r.sources {
		r.count(&r.sources[i], 0)
	}
	for k, queues := range r.stations {
		for i := range queues {
			q := &queues[i]
			q.setBusy(r.now, q.busy)
			r.tally.busy[k] += q.busyTime
			q.busyTime = 0
		}
	}
}

// await sets the alarm for the source's next job. Think times are exponential,
// so one draw stands for all who think.
func (r *run) await(s *source) {
	due := never
	switch thinking := s.population - s.present; {
	case s.isBursty():
		due = r.now + r.nextOfBursts(s)
	case s.Open && s.Rate > 0:
		due = r.now + r.random.ExpFloat64()/s.Rate
	case thinking > 0 && s.Think == 0:
		due = r.now
	case thinking > 0:
		due = r.now + r.random.ExpFloat64()*s.Think/float64(thinking)
	}
	r.clock.set(s.alarm, due)
}

// count changes the number of the source's jobs that are present.
func (r *run) count(s *source, change int) {
	s.tally.present.add(s.present, r.now-s.since)
	s.present, s.since = s.present+change, r.now
	r.room -= change
}

func (r *run) arrive(s *source) {
	if s.changesPace {
		s.inBurst = !s.inBurst
		r.await(s)
		return
	}
	r.count(s, +1)
	r.await(s)
	s.tally.arrivals++
	j := r.newJob()
	j.source, j.step, j.processor, j.arrived, j.call = s, s.start, nil, r.now, call{}
	if s.Limit > 0 && s.present > s.Limit {
		s.waiting.push(j)
	} else {
		r.proceed(j)
	}
}

func (r *run) newJob() *job {
	if j := r.spare.pop(); j != nil {
		return j
	}
	return new(job)
}

// complete ends a visit, and starts the next.
func (r *run) complete(j *job) {
	r.leave(j)
	if j.queue != &r.passing {
		j.source.tally.residence[j.queue.index] += r.now - j.entered
	}
	if j.owes > 0 {
		j.queue, j.work, j.owes = j.processor, j.owes, 0
		r.enter(j)
	} else {
		r.proceed(j)
	}
}

// proceed sends a job to its next visit. If it has none, it makes way for one that waits for admission.
func (r *run) proceed(j *job) {
	for j != nil {
		if j.step = j.step.follow(r.random); j.step != nil {
			r.visit(j)
			return
		}
		if j.service != nil {
			j.since = r.now
			r.callOnward(j)
			return
		}
		s := j.source
		r.finish(j)
		j = s.waiting.pop()
	}
}

func (r *run) visit(j *job) {
	if to := j.source.services[j.step.Station]; to != nil && j.service == nil {
		r.call(j, to, 1)
		return
	}
	j.queue, j.work = &r.passing, j.step.Service
	if j.work > 0 {
		j.queue = r.pick(j, j.step.Station)
		j.work *= r.draw(j.source)
		if r.now == 0 {
			// Jobs of one size that start together would share each processor in step for ever.
			j.work *= 1 - r.random.Float64()
		}
		if j.queue.holding != nil {
			j.processor = j.queue
		}
	}
	r.enter(j)
}

// pick takes one of a station's queues at random: of the job's replica, if it has one there.
func (r *run) pick(j *job, station int) *queue {
	queues := r.stations[station]
	if j.service != nil && j.service.station == station {
		queues = j.replica.queues
	}
	if len(queues) == 1 {
		return &queues[0]
	}
	return &queues[r.random.IntN(len(queues))]
}

// draw gives a service time with mean 1.
func (r *run) draw(s *source) float64 {
	const constant = 1e-6
	switch {
	case s.CV == 1:
		return r.random.ExpFloat64()
	case s.CV < constant:
		return 1
	}
	return s.gamma.Rand()
}

func (r *run) finish(j *job) {
	s, response := j.source, r.now-j.arrived
	s.tally.completions++
	s.tally.response += response
	if r.percentiles {
		s.tally.histogram.add(bucket(response/s.grain), 1)
	}
	r.count(s, -1)
	if !s.Open {
		r.await(s)
	}
	r.spare.push(j)
}
