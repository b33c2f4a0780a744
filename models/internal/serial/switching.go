package serial

import (
	"context"
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"
)

// A switching is the birth-death chain of the jobs that hold or await the locks
// which free a processor. The holders go first; the jobs outside share the rest.
type switching struct {
	*System
	locks   []int
	units   float64  // of all these locks
	serial  float64  // work under these locks
	outside float64  // all other work
	cost    float64  // of switching, for each lock that is held
	queued  *Profile // of these locks alone, whose rate is the number held
	running *Profile // of the jobs outside
}

// maxStates bounds the chain on each side of its peak. Only a near tie between
// processors and locks spreads it further, and then all states work alike.
const maxStates = 2000

// addSwitching adds locks whose waiters free their processor to a profile.
func (s *System) addSwitching(ctx context.Context, running *Profile, locks []int, jobs int) (*Profile, error) {
	counts := levels(float64(jobs), s.Processor.Units)
	queued, err := s.solveAlone(ctx, 0, locks, counts[len(counts)-1], true)
	if err != nil {
		return nil, err
	}
	w := switching{System: s, locks: locks, serial: s.workUnder(locks), queued: queued, running: running}
	w.outside = max(1-w.serial, 1e-12)
	for _, i := range locks {
		lock := &s.Locks[i]
		w.units += float64(lock.Station.Units)
		// A request blocks if it picks one of those that are held.
		w.cost += lock.Station.SwitchCost * lock.Visits * lock.Work / w.serial / float64(lock.Station.Units)
	}
	p, row := newProfile(len(s.Locks)), make([]float64, FirstLock+len(s.Locks))
	for _, n := range counts {
		p.add(n, w.solve(n, row), row)
	}
	return p, ctx.Err()
}

// A state is the system with some of its jobs at the locks.
type state struct {
	inside   float64 // jobs at the locks
	held     float64
	runnable float64
	busy     float64
	up, down float64 // rates to the locks and back, per second of the system's work
}

// state averages over the number of locks held, which varies with how the jobs
// inside fall on them. The mean alone would overstate the work of a few processors.
func (w *switching) state(n, inside float64) state {
	s := state{inside: inside, held: w.queued.rate(inside)}
	s.runnable = n - inside + s.held
	if inside <= 1 || w.units == 1 {
		w.work(1, s.held, n-inside, &s)
		return s
	}
	// The hypergeometric coefficient of variation, for all placements being equally likely.
	spread := math.Sqrt((w.units - 1) * (inside - 1) / (w.units * inside * (w.units + inside - 2)))
	w.work(0.5, s.held*(1-spread), n-inside, &s)
	w.work(0.5, s.held*(1+spread), n-inside, &s)
	return s
}

// work adds to the state what the processors do, with some chance, for so many locks held and jobs outside.
func (w *switching) work(chance, held, outside float64, s *state) {
	runnable := outside + held
	busy := w.busy(runnable)
	holders := min(held, busy)
	s.busy += chance * busy
	s.up += chance * w.running.rate(runnable) * (1 - holders/busy) / (w.outside + w.cost*held)
	s.down += chance * holders * w.speed(runnable) / w.serial
}

// solve fills the row for n jobs, and returns their rate of useful work.
func (w *switching) solve(n float64, row []float64) float64 {
	peak := w.state(n, float64(sort.Search(int(n), func(j int) bool {
		return w.state(n, float64(j)).up < w.state(n, float64(j+1)).down
	})))
	return w.solveAround(peak, n, row)
}

// solveAround weighs the states outwards from the likeliest.
func (w *switching) solveAround(peak state, n float64, row []float64) float64 {
	clear(row)
	var total, rate float64
	count := func(weight float64, s *state) {
		total += weight
		rate += weight * s.down
		w.measure(weight, s, row)
	}
	count(1, &peak)
	for _, step := range [2]float64{1, -1} {
		from, weight := peak, 1.0
		for range maxStates {
			if from.inside+step < 0 || from.inside+step > n || weight < 1e-9 {
				break
			}
			to := w.state(n, from.inside+step)
			switch {
			case step > 0:
				weight *= from.up / to.down
			case to.up == 0:
				// The holders have all the processors, so the states above are never reached.
				return w.solveAround(to, n, row)
			default:
				weight *= from.down / to.up
			}
			count(weight, &to)
			from = to
		}
	}
	floats.Scale(1/total, row)
	rate /= total
	row[Idle] -= rate
	row[Stalled] -= rate * w.serial
	return rate
}

// measure adds a state to the row, without yet taking off the useful work.
func (w *switching) measure(weight float64, s *state, row []float64) {
	row[Idle] += weight * s.busy
	row[Stalled] += weight * s.held
	for _, i := range w.locks {
		row[FirstLock+i] += weight * w.queued.at(w.queued.columns[FirstLock+i], s.inside)
	}
	if len(w.locks) == len(w.Locks) {
		return
	}
	for i := Stalled; i < len(row); i++ {
		row[i] += weight * (1 - s.held/s.runnable) * w.running.at(w.running.columns[i], s.runnable)
	}
}
