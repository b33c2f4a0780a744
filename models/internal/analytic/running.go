package analytic

import (
	"math"

	"github.com/headroom/headroom/models/internal/network"
)

// This file allows for uneven holds of a lock whose waiters keep running. Its host's
// profile does so for each number of jobs, but uneven holds also make that number vary more.

func keepsRunning(station *network.Station) bool { return isFirstCome(station) && !inOrder(station) }

// allowForHost turns the factors of lock k into what its host's profile has left to do, and adds those of its processor.
func (f waitFactors) allowForHost(net *network.Network, even *network.Solution, k int, throughputs []float64, u *moments) {
	ofLock, ofHost := freeShares(net, even, k)
	done := 1 + (1-ofLock)*(unevenness(net, k, throughputs, u.residual/u.visit)-1) // by the profile
	// Uneven holds add to the variance of a full host's output by the square of their part in setting its rate.
	part := elasticity(net, k, throughputs)
	for c := range f {
		f[c][k] = 1 + ofLock*(f[c][k]-1)/done
		f[c][net.Stations[k].Host] *= 1 + ofHost*part*part*(u.residual-u.visit)/u.stay
	}
}

// withoutRunning leaves out what [waitFactors.allowForHost] found, for jobs whose number is held still.
func (f waitFactors) withoutRunning(net *network.Network) waitFactors {
	kept := make(waitFactors, len(f))
	for c := range f {
		kept[c] = ones(len(f[c]))
		for k, factor := range f[c] {
			if inOrder(&net.Stations[k]) {
				kept[c][k] = factor
			}
		}
	}
	return kept
}

// freeShares gives the share of the variance of lock k's queue that comes of the number of jobs at its host, and how
// free that number is to vary, from 0 to 1. The counts are taken to be independent and normal, but for a closed class's sum.
func freeShares(net *network.Network, even *network.Solution, k int) (ofLock, ofHost float64) {
	host := net.Stations[k].Host
	lock, processor, outside := queueVariance(net, even, k), queueVariance(net, even, host), 0.0
	for c, solved := range even.Classes {
		if class := &net.Classes[c]; class.Demands[k] > 0 && class.Open {
			outside += solved.Throughput / negligible
		} else if class.Demands[k] > 0 {
			outside += solved.Throughput * max(class.Think+solved.Response-solved.Residence[k]-solved.Residence[host], 0)
		}
	}
	if !(lock > 0 && outside > 0) {
		return 0, 0
	}
	ofLock, ofHost = lock/(lock+processor)*outside/(processor+outside), outside/(lock+processor+outside)
	if net.Stations[k].Strategy != network.Spin {
		return ofLock, ofHost
	}
	spare := float64(net.Stations[host].Units) - even.Stations[k].Queue - even.Stations[host].Queue
	deviations := spare / math.Sqrt((lock+processor)*ofHost)
	return ofLock * min(max((deviations-crowdedSpin)/(roomySpin-crowdedSpin), 0), 1), 0
}

// Jobs that spin on too few units slow the holder down, so the jobs that a factor adds could bring on a collapse.
// It fades out between these spare units, in standard deviations of the jobs at the host. They are from simulations.
const crowdedSpin, roomySpin = 1, 2.5

// queueVariance is that of the jobs at station k: Poisson where nobody waits, geometric where all do.
func queueVariance(net *network.Network, even *network.Solution, k int) float64 {
	station, solved := &net.Stations[k], &even.Stations[k]
	var served float64
	for c := range even.Classes {
		served += even.Classes[c].Throughput * net.Classes[c].Demands[k]
	}
	waiting := max(solved.Queue-served, 0) / max(solved.Utilization, negligible)
	return solved.Queue + min(waiting, solved.Queue)*solved.Queue/float64(station.Queues())
}

// elasticity is the share by which a full host slows down, for each share by which lock k is held longer.
// That is what the last of its running jobs adds to the lock's queue, here by mean value analysis.
func elasticity(net *network.Network, k int, throughputs []float64) (added float64) {
	lock := &net.Stations[k]
	hold, away := workAt(net, k, throughputs)/float64(lock.Units), workAt(net, lock.Host, throughputs)
	for n, queue := 1, 0.0; n <= net.Stations[lock.Host].Units && hold > 0; n++ {
		stay := hold * (1 + queue)
		added = float64(n)*stay/(away+stay) - queue
		queue += added
	}
	return added
}

// addWaiters puts more jobs, or fewer, at lock k. Each keeps a unit of its processor busy, as long as there is one.
func addWaiters(net *network.Network, solution *network.Solution, k int, jobs float64) {
	lock, host := &solution.Stations[k], net.Stations[k].Host
	units := float64(net.Stations[host].Units)
	busy := func(mean float64) float64 { return mean * (1 - math.Pow(mean/(1+mean), units)) / units } // of a geometric number
	before := lock.Queue
	lock.Queue = max(before+jobs, 0)
	solution.Stations[host].Utilization = min(solution.Stations[host].Utilization+busy(lock.Queue)-busy(before), 1)
}
