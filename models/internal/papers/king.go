package papers

import (
	"context"
	"fmt"
	"math"

	"github.com/headroom/headroom/models/internal/markov"
	"github.com/headroom/headroom/models/internal/network"
)

// SerialPrograms solves N jobs that pass through a concurrent program, one of K
// serial programs and sometimes I/O, on M processors, as a Markov chain over the
// jobs in the first two stages. Equation (2) counts the locks that so many fresh
// requests would hit, while real jobs pile up behind busy locks, so it overstates
// throughput where K > 1. Time grows as N⁴ for switch and as N·M³ for wait.
//
// Source: King, Smith and Wladawsky, "Effects of Serial Programs in
// Multiprocessing Systems", 1974, equations (1) to (7) and the appendix.
func SerialPrograms(ctx context.Context, net *network.Network) (*network.Solution, error) {
	m, err := newSerialModel(net)
	if err != nil {
		return nil, err
	}
	probabilities, err := m.chain().SteadyState(ctx)
	if err != nil {
		return nil, err
	}
	flows := newFlows(net)
	f := &flows[0]
	var held float64
	for i, at := range m.states {
		p := probabilities[i]
		concurrent, _, processors := m.running(at)
		held += p * processors
		f.throughput += p * concurrent / m.demands[m.cpu]
		f.queues[m.cpu] += p * float64(at.concurrent)
		f.queues[m.lock] += p * float64(at.serial)
		f.queues[m.io] += p * float64(m.jobs-at.concurrent-at.serial)
	}
	solution := solutionOf(net, flows)
	solution.Stations[m.cpu].Utilization = min(held/m.processors, 1)
	return solution, nil
}

// stages is the paper's state (n₁, n₂). The other jobs are at I/O.
type stages struct{ concurrent, serial int }

type serialModel struct {
	cpu, lock, io        int // stations
	demands              []float64
	passes               float64 // 1/p_io
	jobs                 int     // N
	processors, programs float64 // M, K
	wait                 bool
	maxSerial            int // the greatest n₂
	states               []stages
}

func newSerialModel(net *network.Network) (*serialModel, error) {
	s := newScope(net, coverage{stations: map[network.Discipline]network.Features{
		network.Shared: network.Pools,
		network.Lock:   network.SeparateQueues | network.HostedLocks | network.WaitStrategy,
		network.FCFS:   0,
	}})
	batch, cpu, lock, io := &net.Classes[0], s.one(network.Shared), s.one(network.Lock), s.one(network.FCFS)
	for _, i := range s.used(network.Lock) {
		s.serialProgram(batch, i, cpu)
	}
	if err := s.err("one workload of jobs on one pool of processors, one lock that runs on them, and one channel"); err != nil {
		return nil, err
	}

	m := &serialModel{
		cpu: cpu, lock: lock, io: io, demands: batch.Demands, passes: batch.Visits[lock],
		processors: float64(net.Stations[cpu].Units), programs: float64(net.Stations[lock].Units),
		wait: net.Stations[lock].Strategy == network.Wait,
	}
	maxSerial := batch.Population
	if m.wait {
		maxSerial = min(maxSerial, m.processors)
	}
	states := (batch.Population + 1 - maxSerial/2) * (maxSerial + 1)
	if !markov.BandFits(states, maxSerial+1) {
		return nil, fmt.Errorf("%s has too many jobs: their %.0f states would not fit in memory; method auto takes more", batch.Name, states)
	}
	m.jobs, m.maxSerial = int(batch.Population), int(maxSerial)
	for concurrent := range m.jobs + 1 {
		for serial := range min(m.maxSerial, m.jobs-concurrent) + 1 {
			m.states = append(m.states, stages{concurrent, serial})
		}
	}
	return m, nil
}

func (s *scope) serialProgram(c *network.Class, i, cpu int) {
	lock := &s.net.Stations[i]
	if lock.Host != cpu {
		s.refuse("%s, which does not run on the jobs' processor", lock.Name)
	}
	if c.Visits[i] < 1 {
		s.refuse("%s.visits.%s below 1", c.Name, lock.Name)
	}
}

// running gives the processors that run concurrent programs, those that run
// serial programs, and all that are held, which under wait is more than both.
func (m *serialModel) running(at stages) (concurrent, serial, held float64) {
	requested := m.programs * (1 - math.Pow(1-1/m.programs, float64(at.serial))) // (2)
	serial = min(requested, m.processors)                                        // (1)
	held = serial
	if m.wait {
		held = float64(at.serial)
	}
	concurrent = min(float64(at.concurrent), m.processors-held)
	return concurrent, serial, held + concurrent
}

// chain holds the rates (A2) to (A6). A demand is the time of all passes together.
func (m *serialModel) chain() *markov.Banded {
	chain := markov.NewBanded(len(m.states), m.maxSerial+1)
	rowLength := func(concurrent int) int { return min(m.maxSerial, m.jobs-concurrent) + 1 }
	for i, at := range m.states {
		concurrent, serial, _ := m.running(at)
		oneMore := i + rowLength(at.concurrent) // (n₁+1, n₂)
		if at.concurrent+at.serial < m.jobs {
			chain.Set(i, oneMore, 1/m.demands[m.io])
		}
		if at.serial > 0 {
			chain.Set(i, i-1, serial/m.demands[m.lock])
			chain.Set(i, oneMore-1, (m.passes-1)*serial/m.demands[m.lock])
		}
		if concurrent > 0 {
			chain.Set(i, i-rowLength(at.concurrent-1)+1, m.passes*concurrent/m.demands[m.cpu])
		}
	}
	return chain
}
