package sim

import "github.com/headroom/headroom/models/internal/network"

// A queue is a station, or one unit of a station whose units are separate.
type queue struct {
	*network.Station
	index int  // of the station
	units int  // of this queue
	plain bool // every busy unit works at 1

	present int // on a processor, spinning jobs that share it count too
	serving lane
	waiting line
	quota   *quota // or nil

	// On a processor that runs locks, these jobs go before those present.
	holding *lane
	pinned  int // waiting for a lock without giving up their unit

	// Of a lock that runs on a processor.
	holder *job
	rate   float64

	busy      int
	busySince float64
	busyTime  float64
}

func (q *queue) setBusy(now float64, units int) {
	q.busyTime += float64(q.busy) * (now - q.busySince)
	q.busy, q.busySince = units, now
}

// enter starts a visit of a job whose queue and work are set.
func (r *run) enter(j *job) {
	q := j.queue
	j.entered = r.now
	q.present++
	switch {
	case q.Host != network.NoHost:
		r.acquire(q, j)
		return
	case q.present > q.units && (q.Discipline == network.FCFS || q.Discipline == network.Lock):
		if q.waiting.push(j); q.plain {
			return
		}
	default:
		q.serving.add(r.now, j, j.work)
	}
	r.pace(q)
}

// leave ends the visit of a job that has been taken off its lane.
func (r *run) leave(j *job) {
	q := j.queue
	q.present--
	if q.Host != network.NoHost {
		r.release(q, j)
		return
	}
	if next := q.waiting.pop(); next != nil {
		q.serving.add(r.now, next, next.work)
	}
	r.pace(q)
}

// pace sets the speeds of the jobs in service, after their number has changed.
func (r *run) pace(q *queue) {
	if q.Discipline == network.Delay {
		q.serving.pace(r.clock, r.now, 1)
		return
	}
	var holders int
	if q.holding != nil {
		holders = len(q.holding.tasks)
	}
	jobs := q.present + holders + q.pinned
	busy, speed := min(jobs, q.units), 1.0
	if !q.plain && jobs > 0 {
		speed = q.Rate(jobs) / float64(busy)
	}
	if q.quota != nil && !r.meter(q, busy) {
		busy, speed = 0, 0
	}
	q.setBusy(r.now, busy)
	if q.holding != nil {
		q.holding.pace(r.clock, r.now, speed*share(q.units, holders))
	}
	if q.Discipline == network.Shared {
		speed *= share(max(q.units-holders-q.pinned, 0), q.present)
	}
	q.serving.pace(r.clock, r.now, speed)
}

// share is the part of a unit that each job gets.
func share(units, jobs int) float64 {
	if jobs <= units {
		return 1
	}
	return float64(units) / float64(jobs)
}

// acquire takes a lock that runs on a processor, or waits for it by its strategy.
func (r *run) acquire(lock *queue, j *job) {
	if j.processor == nil || j.processor.index != lock.Host {
		j.processor = r.pick(j, lock.Host)
	}
	if lock.holder == nil {
		lock.setBusy(r.now, 1)
		r.hold(lock, j)
		return
	}
	lock.waiting.push(j)
	if !lock.plain {
		before := lock.rate
		lock.rate = lock.Rate(lock.present)
		lock.laneOf(lock.holder).stretch(r.now, lock.holder, before/lock.rate)
		r.pace(lock.holder.processor)
	}
	if lock.Strategy == network.Switch {
		j.owes = lock.SwitchCost
		return
	}
	lock.spin(j, +1)
	r.pace(j.processor)
}

func (r *run) release(lock *queue, j *job) {
	if lock.Strategy == network.Spin {
		j.processor.present--
	}
	next := lock.waiting.pop()
	if next == nil {
		lock.holder = nil
		lock.setBusy(r.now, 0)
	} else {
		lock.spin(next, -1)
		r.hold(lock, next)
	}
	if next == nil || next.processor != j.processor {
		r.pace(j.processor)
	}
}

func (r *run) hold(lock *queue, j *job) {
	lock.holder = j
	work := j.work
	if !lock.plain {
		lock.rate = lock.Rate(lock.present)
		work /= lock.rate
	}
	if lock.Strategy == network.Spin {
		j.processor.present++
	}
	lock.laneOf(j).add(r.now, j, work)
	r.pace(j.processor)
}

// laneOf is where a holder of the lock runs.
func (q *queue) laneOf(holder *job) *lane {
	if q.Strategy == network.Spin {
		return &holder.processor.serving
	}
	return holder.processor.holding
}

// spin counts a job that waits for the lock on its processor, or stops counting it.
func (q *queue) spin(j *job, change int) {
	switch q.Strategy {
	case network.Wait:
		j.processor.pinned += change
	case network.Spin:
		j.processor.present += change
	case network.Switch:
	}
}
