// Package serial finds how much work some processors get done when their jobs
// also run serial programs under locks, for each number of jobs among them.
//
// The model is that of King, Smith and Wladawsky (1974). Where they count the
// locks that fresh requests would hit, this lets jobs pile up behind busy locks:
// j jobs keep K·j/(j+K−1) of K locks busy. It assumes that jobs are alike, and
// pass between processor and locks at random.
package serial

import (
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/productform"
)

// A System is a processor with its locks. Their Work sums to 1.
type System struct {
	Processor *network.Station
	Flat      int     // the processor's rate is constant from this many jobs on
	Work      float64 // done outside the locks
	Locks     []Lock
}

// A Lock is a set of serial programs.
type Lock struct {
	Station    *network.Station
	Center     productform.Center // the lock without its processor
	Work       float64
	Visits     float64 // for each second of the system's work
	Unevenness float64 // the wait for it, over that for exponential holding times
}

// Solve finds the profile for up to at least the given number of jobs. It
// starts from the bare processor, and adds the locks of one strategy at a time.
func (s *System) Solve(ctx context.Context, jobs int) (*Profile, error) {
	p, work := s.bare(jobs), s.Work
	for _, strategy := range []network.Strategy{network.Wait, network.Spin, network.Switch} {
		var locks []int
		for i, lock := range s.Locks {
			if lock.Station.Strategy == strategy {
				locks = append(locks, i)
			}
		}
		var err error
		switch {
		case locks == nil:
		case strategy == network.Switch:
			p, err = s.addSwitching(ctx, p, locks, jobs)
		default:
			p, err = s.addRunning(ctx, p, work, locks, jobs)
		}
		if err != nil {
			return nil, err
		}
		work += s.workUnder(locks)
	}
	return p, nil
}

// bare is the profile of the processor without locks.
func (s *System) bare(jobs int) *Profile {
	if !s.Processor.Separate {
		jobs = min(jobs, s.Flat+1)
	}
	p, row := newProfile(len(s.Locks)), make([]float64, FirstLock+len(s.Locks))
	for _, n := range levels(float64(jobs), s.Processor.Units) {
		row[Idle] = s.busy(n) * (1 - s.speed(n))
		p.add(n, s.busy(n)*s.speed(n), row)
	}
	return p
}

// busy is the mean number of processors that some runnable jobs occupy.
func (s *System) busy(jobs float64) float64 {
	units := float64(s.Processor.Units)
	if s.Processor.Separate && jobs > 1 {
		return units * jobs / (jobs + units - 1)
	}
	return min(jobs, units)
}

// speed is that of each busy processor.
func (s *System) speed(jobs float64) float64 {
	p := s.Processor
	if p.Contention == 0 && p.Thrashing == 0 && len(p.Rates) == 0 {
		return 1
	}
	perQueue := jobs
	if p.Separate {
		perQueue /= s.busy(jobs)
	}
	whole, fraction := math.Modf(max(perQueue, 1))
	at := func(n int) float64 { return p.Rate(n) / float64(min(n, p.Units/p.Queues())) }
	return (1-fraction)*at(int(whole)) + fraction*at(int(whole)+1)
}

func (s *System) workUnder(locks []int) (work float64) {
	for _, i := range locks {
		work += s.Locks[i].Work
	}
	return work
}

// solveAlone gives the profile of jobs that each have a processor, and go
// between some work of their own and the given locks. Its rate is in units of that work and the locks'.
func (s *System) solveAlone(ctx context.Context, own float64, locks []int, jobs float64, even bool) (*Profile, error) {
	m := &productform.Model{Classes: []productform.Class{{Think: own}}}
	for _, i := range locks {
		m.Centers = append(m.Centers, s.Locks[i].Center)
		m.Classes[0].Demands = append(m.Classes[0].Demands, s.Locks[i].Work)
	}
	if !even {
		jobs *= 2 // no lock is more even than to halve the wait
	}
	counts := levels(jobs, s.Processor.Units)
	means, _, err := productform.Solve(ctx, m, slices.Collect(slices.Chunk(counts, 1)), productform.Cheap)
	if err != nil {
		return nil, err
	}
	p, row, work := newProfile(len(s.Locks)), make([]float64, FirstLock+len(s.Locks)), own+s.workUnder(locks)
	for level, n := range counts {
		throughput := means[level].Throughput[0]
		for at, i := range locks {
			lock := &s.Locks[i]
			row[FirstLock+i] = means[level].Queue(0)[at]
			if !even {
				// Longer or shorter waits mean more or fewer jobs for the same throughput.
				more := (lock.Unevenness - 1) * max(row[FirstLock+i]-throughput*lock.Work/lock.Center.Rate(1), 0)
				row[FirstLock+i] += more
				n += more
			}
		}
		if n > p.most() {
			p.add(n, throughput*work, row)
		}
	}
	return p, nil
}

// addRunning adds locks whose waiters keep running to a profile that does the
// given work. Under spin all jobs take part, each slowed by its share of the
// processors, which is exact. Under wait only as many take part as there are processors.
func (s *System) addRunning(ctx context.Context, before *Profile, work float64, locks []int, jobs int) (*Profile, error) {
	counts, taking := before.jobs[1:], s.busy
	if s.Locks[locks[0]].Station.Strategy == network.Spin {
		counts, taking = levels(float64(jobs), s.Processor.Units), func(n float64) float64 { return n }
	}
	alone, err := s.solveAlone(ctx, work, locks, taking(counts[len(counts)-1]), false)
	if err != nil {
		return nil, err
	}
	p, row := newProfile(len(s.Locks)), make([]float64, FirstLock+len(s.Locks))
	serialShare := s.workUnder(locks) / (work + s.workUnder(locks))
	for _, n := range counts {
		advancing := alone.rate(taking(n))
		rate := before.rate(n) * advancing / taking(n)
		outside := advancing * (1 - serialShare) / taking(n) // the share of the jobs that these locks leave
		for i := Stalled; i < len(row); i++ {
			row[i] = outside*before.level(before.columns[i], n) + alone.at(alone.columns[i], taking(n))
		}
		row[Stalled] += (advancing - rate) * serialShare
		row[Idle] = s.busy(n) - rate
		p.add(n, rate, row)
	}
	return p, nil
}
