package sim

import (
	"math"
	"math/bits"
)

// never is the time of an alarm that is not set.
const never = math.MaxFloat64

// A clock holds a fixed set of alarms in a tournament tree, the earliest at its root.
type clock struct{ nodes []alarm }

type alarm struct {
	// at holds the bits of a time, which order as times do. Comparing them as
	// integers spares a branch that the processor could not predict.
	at uint64
	id int
}

func newClock(alarms int) clock {
	nodes := make([]alarm, 2<<bits.Len(uint(alarms-1)))
	for i := range nodes {
		nodes[i].at = math.Float64bits(never)
	}
	return clock{nodes}
}

func (c clock) set(id int, time float64) {
	at := math.Float64bits(time)
	for i := len(c.nodes)/2 + id; ; i /= 2 {
		c.nodes[i] = alarm{at, id}
		if i == 1 {
			return
		}
		rival := c.nodes[i^1]
		if rival.at < at {
			id = rival.id
		}
		at = min(at, rival.at)
	}
}

func (c clock) next() (id int, time float64) {
	return c.nodes[1].id, math.Float64frombits(c.nodes[1].at)
}

// A lane is a set of jobs that all advance at one speed. It keeps the work that
// each has received in one counter, so a change of speed takes constant time.
type lane struct {
	alarm    int
	speed    float64
	progress float64 // at the time since
	since    float64
	tasks    []task // a binary heap by end
}

type task struct {
	end float64 // the progress at which the job is done
	job *job
}

func (l *lane) advance(now float64) {
	l.progress += (now - l.since) * l.speed
	l.since = now
}

func (l *lane) add(now float64, j *job, work float64) {
	l.advance(now)
	if len(l.tasks) == 0 {
		l.progress = 0
	}
	l.tasks = append(l.tasks, task{})
	l.rise(len(l.tasks)-1, task{l.progress + work, j})
}

// remove takes out the task at index i, where 0 is the first to end.
func (l *lane) remove(i int) task {
	removed, last := l.tasks[i], l.tasks[len(l.tasks)-1]
	l.tasks = l.tasks[:len(l.tasks)-1]
	if i == len(l.tasks) {
		return removed
	}
	for child := 2*i + 1; child < len(l.tasks); i, child = child, 2*child+1 {
		if child+1 < len(l.tasks) && l.tasks[child+1].end < l.tasks[child].end {
			child++
		}
		l.tasks[i] = l.tasks[child]
	}
	l.rise(i, last)
	return removed
}

func (l *lane) rise(i int, t task) {
	for ; i > 0 && t.end < l.tasks[(i-1)/2].end; i = (i - 1) / 2 {
		l.tasks[i] = l.tasks[(i-1)/2]
	}
	l.tasks[i] = t
}

// stretch multiplies the work that one job has left.
func (l *lane) stretch(now float64, j *job, factor float64) {
	l.advance(now)
	for i := range l.tasks {
		if l.tasks[i].job == j {
			l.add(now, j, (l.remove(i).end-l.progress)*factor)
			return
		}
	}
}

// pace sets the speed from now on, and the alarm for the next job to be done.
func (l *lane) pace(c clock, now, speed float64) {
	l.advance(now)
	l.speed = speed
	due := never
	if len(l.tasks) > 0 && speed > 0 {
		due = now
		if left := l.tasks[0].end - l.progress; left > 0 {
			due += left / speed
		}
	}
	c.set(l.alarm, due)
}

// A line holds jobs in their order of arrival.
type line struct{ first, last *job }

func (l *line) push(j *job) {
	j.behind = nil
	if l.first == nil {
		l.first = j
	} else {
		l.last.behind = j
	}
	l.last = j
}

// pop returns nil if the line is empty.
func (l *line) pop() *job {
	j := l.first
	if j != nil {
		l.first = j.behind
	}
	return j
}
