package sim

import (
	"math"

	"github.com/headroom/headroom/models/internal/network"
)

// A quota meters the processor time of one replica. The periods of the replicas
// are out of step, as those of Linux's control groups are.
type quota struct {
	alarm   int
	end     float64 // of the period
	left    float64 // processor time, at the time since
	since   float64
	spentAt float64 // when nothing is left, if as many units stay busy

	ran, spent bool // in this period
}

// meter charges the queue for the time that has passed, and reports whether so
// many units may run from now on. It sets the alarm for when that changes.
func (r *run) meter(q *queue, units int) bool {
	const rounding = 1e-9 // seconds; work that takes exactly the quota must not wait for it
	m := q.quota
	m.left, m.since = m.left-float64(q.busy)*(r.now-m.since), r.now
	if r.now >= m.end {
		m.end += network.Period * (1 + math.Floor((r.now-m.end)/network.Period))
		m.left, m.ran, m.spent = q.Quota*network.Period+rounding, false, false
	} else if r.now >= m.spentAt {
		m.spent = true
		r.tally.throttled[q.index]++
	}
	if units > 0 && !m.ran {
		m.ran = true
		r.tally.periods[q.index]++
	}
	due := m.end
	switch m.spentAt = never; {
	case units == 0:
		due = never
	case !m.spent:
		m.spentAt = r.now + max(m.left, 0)/float64(units)
	}
	r.clock.set(m.alarm, min(due, m.spentAt))
	return !m.spent
}
