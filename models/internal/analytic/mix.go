package analytic

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/admission"
	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/serial"
)

// A mix is a guess at the work in a host, whose rate is found for the average job.
//
// Where classes differ, each one's demand is reweighted by how slow its parts
// are, until the mix and the slowness agree with the solution. This overstates
// the wait of a class that has a lock almost to itself and only a job or two.
type mix struct {
	host        *host
	throughputs []float64 // by class

	// These are by member of the host.
	shares  []float64 // of the work
	weights []float64 // its stretch, over that of all together
	queued  []float64 // of a lock that keeps its waiters running, the share of its time that is waiting
}

// trace is the share of all throughput that every class is given beyond its own,
// so that a mix is defined without load. It is far below any tolerance.
const trace = 1e-12

func newMix(h *host, throughputs, weights, queued []float64) mix {
	x := mix{host: h, throughputs: slices.Clone(throughputs), weights: weights, queued: queued}
	floats.AddConst(cmp.Or(trace*floats.Sum(throughputs), trace), x.throughputs)
	x.shares = h.work(x.throughputs)
	floats.Scale(1/floats.Sum(x.shares), x.shares)
	return x
}

// firstMix takes all members to be equally slow.
func firstMix(h *host, throughputs []float64) mix {
	return newMix(h, throughputs, nil, nil).unweighted()
}

func (x mix) unweighted() mix {
	x.weights, x.queued = ones(len(x.shares)), make([]float64, len(x.shares))
	return x
}

func ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }

func (x *mix) tightestLock() *network.Station {
	loads := slices.Clone(x.shares)
	for i := range loads {
		loads[i] /= float64(x.host.station(i).Units)
	}
	return x.host.station(1 + floats.MaxIdx(loads[1:]))
}

// moments are those of the i-th member.
func (x *mix) moments(i int) moments {
	return momentsAt(x.host.net, x.host.members[i], x.throughputs, x.queued[i])
}

// constantService is the wait behind holds of constant length over that behind
// exponential ones, by the formula of Pollaczek and Khinchine. None is shorter.
const constantService = 0.5

// unevenness is the factor on the wait for lock k within its host's profile, from that for random arrivals.
func unevenness(net *network.Network, k int, throughputs []float64, factor float64) float64 {
	lock := &net.Stations[k]
	if factor = max(factor, constantService); lock.Strategy != network.Wait {
		return factor
	}
	// Only the jobs on the other processors can come to wait.
	return admission.Damped(factor, workAt(net, k, throughputs), workAt(net, lock.Host, throughputs)*float64(net.Stations[lock.Host].Units)/2)
}

// profile solves the host on its own, for as many jobs as the problem can bring.
func (x *mix) profile(ctx context.Context, p *admission.Problem) (*serial.Profile, error) {
	h := x.host
	system := serial.System{Processor: h.station(0), Flat: p.Model.Centers[h.processor()].Flat, Work: x.shares[0]}
	for i := 1; i < len(h.members); i++ {
		u := x.moments(i)
		lock := serial.Lock{
			Station: h.station(i), Center: p.Model.Centers[h.members[i]],
			Work: x.shares[i], Visits: x.shares[i] * u.visitsPerWork,
			Unevenness: unevenness(h.net, h.members[i], x.throughputs, u.mixing*u.residual/u.visit),
		}
		lock.Center.Background = 0 // it is in the mix
		system.Locks = append(system.Locks, lock)
	}
	return system.Solve(ctx, h.mostJobs(p))
}

// charges gives, by class and member, the demand that stands for the time spent
// there. All requests for a lock wait alike, however long they then hold it.
func (x *mix) charges() [][]float64 {
	classes, members := x.host.net.Classes, x.host.members
	charges, all := make([][]float64, len(classes)), make([]float64, len(classes)*len(members))
	for c := range charges {
		charges[c] = all[c*len(members):][:len(members)]
		for i, k := range members {
			charges[c][i] = classes[c].Demands[k]
		}
	}
	for i, queued := range x.queued {
		if queued > 0 {
			u := x.moments(i)
			for c := range charges {
				charges[c][i] *= 1 + min(queued, 1)*(u.shares[c]/u.mixing-1)
			}
		}
	}
	return charges
}
