package tails

import (
	"math"

	"github.com/headroom/headroom/models/internal/network"
)

// journey models the job's visits, and how they depend on each other.
func (v *view) journey() *journey {
	passages := make([]passage, len(v.own.legs))
	for i := range passages {
		l := &v.own.legs[i]
		p := passage{leg: l, stays: make([]*stay, len(l.Visits)), echoes: make([]float64, len(l.Visits))}
		for at, visit := range l.Visits {
			k := visit.Station
			s := v.stay(k, visit.Service, v.own.residence[k]/max(l.visits[at], 1e-300))
			back, share := 1-1/l.onward.At(at, at), max(v.own.shareOfLeg(l, k), 1e-9)
			fade := math.Exp(-1 / (s.memory * share))
			returns := back / (1 - back*fade) / float64(v.net.Stations[k].Queues())
			p.stays[at], p.echoes[at] = s, returns*fade
			p.linked += 2 * l.visits[at] * returns * s.wake * share
		}
		passages[i] = p
	}
	v.damp(passages)
	for i := range passages {
		v.link(&passages[i])
	}
	return &journey{passages, v.convoys(passages)}
}

// link accounts for spin locks: their holders slow down with the processor, so
// the time at the lock swings with the time on it.
func (v *view) link(p *passage) {
	for host, s := range p.stays {
		var spinning float64
		for at, visit := range p.Visits {
			if lock := &v.net.Stations[visit.Station]; lock.Host == p.Visits[host].Station && lock.Strategy == network.Spin {
				spinning += p.visits[at] * p.stays[at].mean
			}
		}
		if s.swing > 0 {
			ratio := spinning / (p.visits[host] * s.mean)
			pairs := p.visits[host] * (averaged(1/s.memory) + 2*p.echoes[host])
			p.linked += ratio * (2 + ratio) * pairs * s.damping * s.swing * s.swing
		}
	}
}

// damp accounts for closed jobs being in one place at a time: a long queue at
// one station means shorter ones at the others. The correlations are those of
// independent normal counts, given each population.
func (v *view) damp(passages []passage) {
	var variance, covariance float64
	sums := make([]float64, len(v.groups))
	for _, p := range passages {
		variance += p.summary().covariance
		for at, s := range p.stays {
			if s.swing == 0 {
				continue
			}
			variance += p.visits[at] * s.crowdVariance()
			length := p.onward.At(at, at)
			if s.line != nil {
				length--
			}
			lasting := p.visits[at] * s.swing
			if u := length / s.memory; u > 1e-6 {
				lasting *= -math.Expm1(-u) / u
			}
			for i, tie := range v.ties(p.Visits[at].Station) {
				covariance -= 2 * sums[i] * tie * lasting
				sums[i] += tie * lasting
			}
		}
	}
	if covariance == 0 {
		return
	}
	for _, p := range passages {
		for _, s := range p.stays {
			s.damping = max(1+covariance/variance, 0)
		}
	}
}

// ties gives, by group, factors whose product for two stations is minus the
// correlation of their queues that the group's population causes.
func (v *view) ties(k int) []float64 {
	ties := make([]float64, len(v.groups))
	for i := range v.groups {
		if g := &v.groups[i]; g.population > 0 && g.jobs(k) > 0 {
			here := v.freeVariance(g, k)
			ties[i] = math.Sqrt(v.loadShare(g, k) * here / max(v.totalFreeVariance(g)-here, 1e-9*here))
		}
	}
	return ties
}

// convoys is the covariance that comes of even jobs moving on together: those
// that share a processor finish at about the same time, and meet again at the
// next stations. Exponential jobs do not, by quasi-reversibility.
func (v *view) convoys(passages []passage) (covariance float64) {
	const cohesion = 0.6 // the correlation for jobs of constant size, fitted to simulations of tandem queues
	sums := make([]float64, len(v.groups))
	for _, p := range passages {
		for at, s := range p.stays {
			deviation := math.Sqrt(p.visits[at] * s.damping * s.crowdVariance())
			for i := range v.groups {
				tie := deviation * math.Sqrt(v.evenShare(&v.groups[i], p.Visits[at].Station))
				covariance += 2 * cohesion * sums[i] * tie
				if s.sharing != nil {
					sums[i] += tie
				}
			}
		}
	}
	return covariance
}

// evenShare is the group's share of the load on station k, times how far its work there is from exponential.
func (v *view) evenShare(g *group, k int) float64 {
	l, at := g.visitTo(k)
	if l == nil {
		return 0
	}
	return g.weight * v.loadShare(g, k) * max(1-l.workSCV(at, g.class.CV), 0)
}

func (v *view) loadShare(g *group, k int) float64 {
	busy := max(v.solution.Stations[k].Utilization*float64(v.net.Stations[k].Units), 1e-300)
	return min(g.flow*g.class.Demands[k]*v.overhead[k]/busy, 1)
}
