package analytic

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/headroom/headroom/models/internal/network"
)

// sharedChain is the full Markov chain of classes that pass through processors
// and delays in order. Each class has a count for each station, and then one of
// waiting jobs. An open class turns arrivals away at most jobs.
type sharedChain struct {
	*network.Network
	most int
}

func (h sharedChain) slot(c, k int) int { return c*(len(h.Stations)+1) + k }

func (h sharedChain) jobs(s state, c, from, to int) (n int) {
	for k := from; k < to; k++ {
		n += int(s[h.slot(c, k)])
	}
	return n
}

func (h sharedChain) at(s state, k int) (n int) {
	for c := range h.Classes {
		n += int(s[h.slot(c, k)])
	}
	return n
}

func (h sharedChain) completions(s state, c, k int) float64 {
	own, all := float64(s[h.slot(c, k)]), h.at(s, k)
	if own == 0 {
		return 0
	}
	return own / float64(all) * h.Stations[k].Rate(all) / h.Classes[c].Demands[k]
}

func (h sharedChain) moves(s state, move func(state, float64)) {
	last := len(h.Stations) - 1
	for c, class := range h.Classes {
		present, waiting, entry := h.jobs(s, c, 0, last+2), h.slot(c, last+1), h.slot(c, 0)
		if class.Limit > 0 && present >= class.Limit {
			entry = waiting
		}
		if !class.Open {
			move(s.moved(-1, entry), (class.Population-float64(present))/class.Think)
		} else if present < h.most {
			move(s.moved(-1, entry), class.Rate)
		}
		for k := range last {
			move(s.moved(h.slot(c, k), h.slot(c, k+1)), h.completions(s, c, k))
		}
		next := s.moved(h.slot(c, last), -1)
		if next[waiting] > 0 {
			next = next.moved(waiting, h.slot(c, 0))
		}
		move(next, h.completions(s, c, last))
	}
}

func (h sharedChain) check(t *testing.T, solution *network.Solution, within float64) {
	t.Helper()
	mean, stations := steadyMeans(state{}, h.moves), len(h.Stations)
	for c, solved := range solution.Classes {
		throughput := mean(func(s state) float64 { return h.completions(s, c, stations-1) })
		present := mean(func(s state) float64 { return float64(h.jobs(s, c, 0, stations+1)) })
		checkNear(t, fmt.Sprint("throughput ", c), solved.Throughput, throughput, within)
		checkNear(t, fmt.Sprint("response ", c), solved.Response, present/throughput, within)
	}
	for k, station := range h.Stations {
		checkNear(t, "queue at "+station.Name, solution.Stations[k].Queue, mean(func(s state) float64 { return float64(h.at(s, k)) }), within)
		if station.Discipline != network.Delay {
			busy := mean(func(s state) float64 { return float64(min(h.at(s, k), station.Units)) })
			checkNear(t, "utilization of "+station.Name, solution.Stations[k].Utilization, busy/float64(station.Units), within)
		}
	}
}

func TestExactMatchesTheFullChain(t *testing.T) {
	contended, thrashing, table := processor(3), processor(2), processor(2)
	contended.Contention, thrashing.Thrashing, table.Rates = 0.2, 0.15, []float64{1, 1.9, 1.2, 2.5}
	for name, net := range map[string]*network.Network{
		"one class":        networkOf([]network.Station{thrashing, processor(1), table}, closed(9, 1, 0.3, 0.1, 0.2)),
		"two classes":      networkOf([]network.Station{thrashing, processor(1), contended}, closed(4, 1, 0.3, 0.1, 0.2), closed(3, 0.5, 0.1, 0.2, 0.5)),
		"with a delay":     networkOf([]network.Station{table, delay()}, closed(4, 1, 0.3, 0.1), closed(5, 2, 0.4, 0.3)),
		"open and closed":  networkOf([]network.Station{contended, processor(1)}, open(1, 0.4, 0.1), closed(4, 1, 0.6, 0.2)),
		"open at a table":  networkOf([]network.Station{table}, open(2, 0.3), closed(3, 1, 0.6), closed(2, 1, 0.2)),
		"a limit on users": networkOf([]network.Station{thrashing}, limited(closed(30, 3, 0.2), 5)),
		"an open limit":    networkOf([]network.Station{contended}, limited(open(2, 0.2), 2)),
	} {
		t.Run(name, func(t *testing.T) {
			solution := mustSolve(t, net, Exact)
			if !solution.Exact {
				t.Error("not marked exact")
			}
			sharedChain{net, 26}.check(t, solution, 1e-7)
		})
	}
}

func TestLimitsMatchTheFullChain(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	demand := func() float64 { return 0.05 + 0.2*random.Float64() }
	for i := range 16 {
		web := limited(open(0, demand(), demand()), 1+random.IntN(3))
		web.Rate = 0.25 / slices.Max(web.Demands) * min(float64(web.Limit)/2, 1)
		users := limited(closed(float64(4+random.IntN(4)), 1+2*random.Float64(), demand(), demand()), random.IntN(4))
		net := networkOf([]network.Station{processor(1 + random.IntN(2)), processor(1)}, web, users)
		t.Run(fmt.Sprint(i), func(t *testing.T) { sharedChain{net, 40}.check(t, mustSolve(t, net, Auto), 0.05) })
	}
}

// Jobs of one size keep a processor busy as one M/M/1 queue, whatever the limits.
func TestLimitsConserveWork(t *testing.T) {
	for _, other := range []int{0, 1, 2, 8} {
		net := networkOf([]network.Station{processor(1)}, limited(open(4.5, 0.1), 2), limited(open(4.5, 0.1), other))
		classes := mustSolve(t, net, Auto).Classes
		checkNear(t, "mean response", (classes[0].Response+classes[1].Response)/2, 0.1/(1-0.9), 0.01)
	}
}

// lockChain is the full network of King, Smith and Wladawsky's figure 1(a). Its
// counts are of the jobs at the channel, at the processor, and at each lock.
type lockChain struct {
	strategy          network.Strategy
	processors, locks int
	own, serial, io   float64 // demands
	visits            float64
}

// speeds gives the processors that work for the jobs outside the locks, and for each holder.
func (h lockChain) speeds(s state) (outside, holder float64) {
	var held, queued float64
	for _, n := range s[2 : 2+h.locks] {
		held, queued = held+float64(min(n, 1)), queued+float64(n)
	}
	units, ready := float64(h.processors), float64(s[1])
	switch h.strategy {
	case network.Wait:
		return min(ready, units-queued), 1
	case network.Spin:
		share := min(1, units/(ready+queued))
		return ready * share, share
	}
	return min(ready, max(units-held, 0)), min(1, units/held)
}

func (h lockChain) moves(s state, move func(state, float64)) {
	outside, holder := h.speeds(s)
	if s[0] > 0 {
		move(s.moved(0, 1), 1/h.io)
	}
	for lock := 2; lock < 2+h.locks; lock++ {
		move(s.moved(1, lock), outside*h.visits/h.own/float64(h.locks))
		if s[lock] > 0 {
			move(s.moved(lock, 0), holder/h.serial)
			move(s.moved(lock, 1), holder*(h.visits-1)/h.serial)
		}
	}
}

func (h lockChain) check(t *testing.T, jobs int) {
	t.Helper()
	class := closed(float64(jobs), 0, h.own, h.serial, h.io)
	class.Visits[1] = h.visits
	solution := mustSolve(t, networkOf([]network.Station{processor(h.processors), latch(h.locks, h.strategy), channel(1)}, class), Auto)
	want := steadyMeans(state{int8(jobs)}, h.moves)(func(s state) float64 { return float64(min(s[0], 1)) / h.io })
	checkNear(t, fmt.Sprintf("throughput of %d jobs in %+v", jobs, h), solution.Classes[0].Throughput, want, 0.02)
}

func TestLocksMatchTheFullChain(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for i := range 90 {
		lockChain{
			strategy: network.Strategy(i % 3), processors: 2 + random.IntN(3), locks: 1 + random.IntN(4),
			own: 1, serial: 0.2 + 2.5*random.Float64(), io: 0.05 + 0.9*random.Float64(), visits: []float64{2, 4, 5, 10}[random.IntN(4)],
		}.check(t, 3+random.IntN(8))
	}
}

// With more locks than processors, the mean number held overstates the processors in use.
func TestSwitchingAmongManyLocks(t *testing.T) {
	lockChain{strategy: network.Switch, processors: 3, locks: 4, own: 1, serial: 4, io: 0.1, visits: 4}.check(t, 6)
}
