package papers

import (
	"fmt"

	"github.com/headroom/headroom/models/internal/network"
)

const maxRoom = 1_000_000

// FiniteRoom solves N jobs that alternate between a processor and S pooled
// channels as the queue M/M/S(N). It is exact for exponential times, and takes
// time in proportion to N. With several processors, the extension that the paper
// leaves open, I/O requests arrive at the rate of those that are busy.
//
// Source: Miyazaki, Tomita, Noguchi and Oizumi, "On Performance Evaluation of
// Multiprogramming Systems", equation (1).
func FiniteRoom(net *network.Network) (*network.Solution, error) {
	s := newScope(net, coverage{stations: map[network.Discipline]network.Features{network.Shared: network.Pools, network.FCFS: network.Pools}})
	batch, cpu, io := &net.Classes[0], s.one(network.Shared), s.one(network.FCFS)
	if err := s.err("one workload of jobs on one processor and one pool of channels"); err != nil {
		return nil, err
	}
	if batch.Population > maxRoom {
		return nil, fmt.Errorf("%s has too many jobs: the limit is %d; method auto takes more", batch.Name, maxRoom)
	}

	jobs, processors, channels := int(batch.Population), net.Stations[cpu].Units, net.Stations[io].Units
	rho := batch.Demands[io] / batch.Demands[cpu]
	requests := birthDeath(jobs, func(n int) float64 {
		return rho * float64(min(jobs-n+1, processors)) / float64(min(n, channels))
	})
	flows := newFlows(net)
	f := &flows[0]
	for n, p := range requests {
		f.throughput += p * float64(min(jobs-n, processors)) / batch.Demands[cpu]
		f.queues[cpu] += p * float64(jobs-n)
		f.queues[io] += p * float64(n)
	}
	solution := solutionOf(net, flows)
	solution.Exact = true
	return solution, nil
}
