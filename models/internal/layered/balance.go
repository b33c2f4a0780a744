package layered

import (
	"math"

	"github.com/headroom/headroom/models/internal/network"
)

// A balancing is how the jobs of a station are spread over its replicas.
type balancing struct {
	balancer network.Balancer
	replicas int

	// evenness is the variance of a replica's work under round-robin over that at random.
	evenness float64

	// sight is how well the jobs present tell least-busy which replica would be quickest, from 0 to 1.
	sight float64
}

// newBalancing takes the variance of the work that a replica gets at random, over
// the part of that which comes of the number of its jobs.
func newBalancing(station *network.Station, unevenness, sight float64) balancing {
	replicas := station.Copies()
	if replicas == 1 || station.Balancer == network.Random {
		return balancing{balancer: network.Random, replicas: replicas, evenness: 1}
	}
	return balancing{station.Balancer, replicas, max(1-(1-1/float64(replicas))/unevenness, leastEvenness), sight}
}

// variance is that of a replica's work over long times, relative to that at random.
func (b balancing) variance() float64 {
	if b.balancer == network.LeastBusy {
		return b.evenness * math.Pow(float64(b.replicas), -leastBusyGain*b.sight)
	}
	return b.evenness
}

// delays turns those of a replica that is picked at random into those under the
// balancer. measure reads them off the chain of so many replicas as one.
func (b balancing) delays(random *chain, measure func(c *chain, replicas int) [2]delay) [2]delay {
	if b.balancer == network.Random {
		return measure(random, 1)
	}
	inTurn := b.inTurn(random, measure)
	if b.balancer == network.RoundRobin {
		return inTurn
	}
	shortest := b.shortest(random, measure)
	for i, d := range shortest {
		if min(inTurn[i].mean, inTurn[i].square, d.mean, d.square) > 1e-100 {
			between := func(x, y float64) float64 { return x * math.Pow(y/x, b.sight) }
			shortest[i] = delay{between(inTurn[i].chance, d.chance), between(inTurn[i].mean, d.mean), between(inTurn[i].square, d.square)}
		}
	}
	return shortest
}

// inTurn scales the delay by the evenness, as in heavy traffic, and makes it rarer
// as large deviations do. Round-robin does nothing against bursts, so they count for more.
func (b balancing) inTurn(c *chain, measure func(*chain, int) [2]delay) [2]delay {
	z := b.evenness
	if c.load[0] != c.load[1] {
		c = solveChain(c.server, c.times(1, z))
	}
	units := c.rate(c.flat) / c.rate(1)
	delays := measure(c, 1)
	for i, d := range delays {
		// The slowdown of busy units comes of sharing as well, but is no rare event.
		rarer := math.Pow(d.chance, (turnRarity+turnRaritySingle/max(units, 1))*(math.Pow(z, -turnPower)-1))
		delays[i] = delay{d.chance * rarer, d.mean * rarer * z, d.square * rarer * z * math.Pow(z, turnSquare)}
	}
	return delays
}

// shortest takes the replicas as one queue that is always evenly spread. In truth
// a job stays with its replica while another may run empty, which adds to a delay.
func (b balancing) shortest(c *chain, measure func(*chain, int) [2]delay) [2]delay {
	r := b.replicas
	pooled := server{func(n int) float64 {
		each, more := n/r, n%r
		rate := float64(more) * c.rate(min(each+1, c.flat))
		if each > 0 {
			rate += float64(r-more) * c.rate(min(each, c.flat))
		}
		return rate
	}, r * c.flat}
	last := c.rate(c.flat)
	delays := measure(solveChain(pooled, c.times(float64(r), 1)), r)
	for i, d := range delays {
		if d.mean > 0 {
			idle := max(1-c.load[i]/last, 0)
			stuck := (1 - 1/float64(r)) / last * (stuckBusy + stuckIdle*idle)
			longer := 1 + min(stuck*d.chance/d.mean, float64(r))
			delays[i] = delay{d.chance, d.mean * longer, d.square * longer * longer}
		}
	}
	return delays
}
