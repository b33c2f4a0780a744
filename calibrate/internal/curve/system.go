package curve

import (
	"cmp"
	"math"
	"sort"
)

// A Config is what was run. Its zero fields were not stated.
type Config struct {
	Users float64
	Think float64
	Cores int     // stands instead of System.Units
	Speed float64 // of a core
	Pool  int     // most jobs admitted at once
	Locks int     // stands instead of System.Queues
}

// A System is a processor, a serial part and a delay, which each job visits in turn.
// Every structure is this one with some of its fields 0. Times are per job.
type System struct {
	Units      int
	Demand     float64 // at the processor
	Contention float64
	Crowding   float64
	Thrashing  float64
	Rates      []float64 // instead of those three: the processor's rate with 1, 2, … jobs

	Serial  float64 // time under a lock
	Queues  int     // that share the serial part; 0 selects 1
	Delay   float64 // time in no queue
	Outside float64 // time in no queue and outside the pool, like think time
}

// Ceiling is the most throughput that the serial part allows.
func (y *System) Ceiling(c Config) float64 { return float64(cmp.Or(c.Locks, y.Queues, 1)) / y.Serial }

// CapsNear reports whether the serial part keeps a throughput from doubling.
func (y *System) CapsNear(c Config, throughput float64) bool { return y.Ceiling(c) < 2*throughput }

// An Outcome is what a system does in one configuration.
type Outcome struct {
	Throughput, Response, Utilization float64
}

// A solver finds outcomes in a few microseconds, which sampling needs. It solves the
// same product form as models.Solve does, for this one layout.
type solver struct {
	system *System
	config Config // that the tables are for, but for its users

	cpu, pool   queue
	rest, users source
}

// use makes s solve the system, and keeps its buffers.
func (s *solver) use(system *System) { s.system, s.config = system, Config{Users: -1} }

// solve is fastest when configurations that differ only in users come together.
func (s *solver) solve(c Config) Outcome {
	users := c.Users
	if c.Users = 0; c != s.config {
		s.prepare(c)
	}
	whole, part := math.Modf(users)
	state := s.settle(int(whole))
	if part > 0 {
		state = state.towards(s.settle(int(whole)+1), part)
	}
	return Outcome{state.throughput, users/state.throughput - c.Think - s.system.Outside, state.utilization}
}

func (s *solver) prepare(c Config) {
	s.config = c
	y := s.system
	s.cpu.setProcessor(y, cmp.Or(c.Cores, y.Units), y.Demand/cmp.Or(c.Speed, 1))
	delay := y.Delay
	if c.Pool == 0 {
		delay += c.Think + y.Outside
	}
	s.rest.set(delay, y.Serial, float64(cmp.Or(c.Locks, y.Queues, 1)))
	s.users = source{delay: c.Think + y.Outside}
	s.pool.times, s.pool.busy = s.pool.times[:0], s.pool.busy[:0]
	s.pool.decay = y.Thrashing
}

func (s *solver) settle(users int) state {
	if s.config.Pool == 0 {
		return circulate(&s.cpu, &s.rest, users)
	}
	s.fillPool(min(users, s.config.Pool))
	return circulate(&s.pool, &s.users, users)
}

// fillPool replaces all that lies inside the pool by one queue that completes as
// many jobs, for up to most jobs. Past the first few it interpolates.
func (s *solver) fillPool(most int) {
	for filled := len(s.pool.times); filled < most; filled = len(s.pool.times) {
		next := min(filled+1+filled/8, s.config.Pool)
		var from state
		if filled > 0 {
			from = state{1 / s.pool.times[filled-1], s.pool.busy[filled-1]}
		}
		to := circulate(&s.cpu, &s.rest, next)
		for n := filled + 1; n <= next; n++ {
			at := from.towards(to, float64(n-filled)/float64(next-filled))
			s.pool.times, s.pool.busy = append(s.pool.times, 1/at.throughput), append(s.pool.busy, at.utilization)
		}
	}
}

type state struct{ throughput, utilization float64 }

func (a state) towards(b state, share float64) state {
	return state{a.throughput + share*(b.throughput-a.throughput), a.utilization + share*(b.utilization-a.utilization)}
}

// A queue is a station whose speed depends on the jobs present.
type queue struct {
	times     []float64 // between completions with 1, 2, … jobs, before thrashing; the last repeats
	busy      []float64 // likewise, the share of the processor that is busy
	thrashing float64
	decay     float64 // bounds the relative rise of the time with one more job
}

func (q *queue) setProcessor(y *System, units int, demand float64) {
	q.times, q.busy, q.thrashing, q.decay = q.times[:0], q.busy[:0], y.Thrashing, y.Thrashing
	contention := y.Contention + y.Crowding/float64(max(units-1, 1))
	for n := range max(units, len(y.Rates)) {
		time := demand * (1 + contention*float64(n)) / float64(n+1)
		if y.Rates != nil {
			time = demand / y.Rates[min(n, len(y.Rates)-1)]
		}
		q.times, q.busy = append(q.times, time), append(q.busy, float64(min(n+1, units))/float64(units))
	}
}

func (q *queue) at(jobs int) (time, busy float64) {
	i := min(jobs, len(q.times)) - 1
	return q.times[i] * (1 + q.thrashing*float64(jobs-1)), q.busy[i]
}

// A source is all that feeds a queue: a delay and, if serial is not 0, some locks.
type source struct {
	delay, serial, locks float64

	rates  []float64 // with a serial part: its throughput with 1, 2, … jobs; the last repeats
	queued float64   // jobs at the locks, at the last of rates
}

// set keeps the rates if nothing changes, as from one number of cores to the next.
func (s *source) set(delay, serial, locks float64) {
	if delay != s.delay || serial != s.serial || locks != s.locks {
		*s = source{delay: delay, serial: serial, locks: locks, rates: s.rates[:0]}
	}
}

// extend runs mean value analysis on to so many jobs, or until the locks are saturated.
func (s *source) extend(jobs int) {
	if s.serial == 0 {
		return
	}
	rates, queued := s.rates, s.queued
	each, saturated := s.serial/s.locks, (1-1e-9)*s.locks/s.serial
	for len(rates) < jobs && (len(rates) == 0 || rates[len(rates)-1] < saturated) {
		held := s.serial + each*queued
		rate := float64(len(rates)+1) / (s.delay + held)
		rates, queued = append(rates, rate), rate*held
	}
	s.rates, s.queued = rates, queued
}

// circulate solves the birth-death chain of the jobs in q, when the others are in s.
func circulate(q *queue, s *source, jobs int) state {
	if jobs == 0 {
		return state{}
	}
	if s.delay+s.serial == 0 {
		time, busy := q.at(jobs)
		return state{1 / time, busy}
	}
	s.extend(jobs)
	low, high := likelyStates(q, s, jobs)
	// Horner's rule from the top: each sum is in units of the probability of n jobs.
	const huge = 1e150
	var total, flow, busy float64
	unit, perJob := 1.0, 1/s.delay
	for n := high; n > low; n-- {
		arrivals := float64(jobs-n+1) * perJob
		if s.serial > 0 {
			arrivals = s.rates[min(jobs-n, len(s.rates)-1)]
		}
		time, share := q.at(n)
		ratio := arrivals * time
		total, flow, busy = ratio*(total+unit), ratio*flow+unit*arrivals, ratio*(busy+unit*share)
		if total > huge {
			total, flow, busy, unit = total/huge, flow/huge, busy/huge, max(unit/huge, 1/(huge*huge))
		}
	}
	if low == 0 {
		total += unit
	}
	return state{flow / total, busy / total}
}

// likelyStates bounds the jobs in q that have any weight. A plain delay keeps them
// near one mode, unless q slows so steeply that it can also jam.
func likelyStates(q *queue, s *source, jobs int) (low, high int) {
	if jobs < 32 || s.serial > 0 || q.decay*min(float64(jobs), s.delay/q.times[len(q.times)-1]) > 0.5 {
		return 0, jobs
	}
	mode := sort.Search(jobs, func(n int) bool {
		time, _ := q.at(n + 1)
		return float64(jobs-n)*time < s.delay
	})
	reach := 8 + int(6*math.Sqrt(float64(jobs-mode)))
	return max(mode-reach, 0), min(mode+reach, jobs)
}
