package layered

import (
	"math"

	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/tails"
)

// A queue is one of a station's queues, with the work that comes to it. All of a station's are alike.
type queue struct {
	*network.Station
	count    float64  // of such queues in the station
	threads  int      // most jobs that run at once
	capacity float64  // the most work that it does in a second
	streams  []stream // by class
	merger

	size     float64 // of a visit, on average
	residual float64 // mean work left of a visit that is under way
	returns  float64 // mean work that such a job brings back in its next visits
	pieces   float64 // of a channel: the factor on waits for uneven service
	uneven   float64 // the squared coefficient of variation of a job's work, over all its visits
	siblings float64 // mean visits of the same job that one finds there

	balancing balancing
	random    *chain   // with a replica picked at random
	delays    [2]delay // under the balancer, by phase
	throttle  *throttle
}

// gather fills in the work of station k. Without peaks, by class, it leaves bursts out.
func (m *model) gather(q *queue, k int, rates, peaks []float64, streams []stream) {
	station := &m.net.Stations[k]
	*q = queue{Station: station, count: float64(station.Copies() * station.Queues()), threads: station.Units / station.Queues(), streams: streams}
	if station.Limit > 0 && station.Background == 0 {
		q.threads = min(q.threads, station.Limit)
	}
	background := station.Background / float64(station.Queues())
	load, visits, residual, pieces := background, background/m.shortest[k], background*m.shortest[k], background
	var jobs mixture
	for c, rate := range rates {
		class, p, s := &m.net.Classes[c], &m.paths[c], &streams[c]
		for _, i := range m.work[k] {
			work := rate * class.Demands[i] / q.count
			if work == 0 {
				continue
			}
			size, scv := m.visit(c, i)
			s.load, visits, residual = s.load+work, visits+work/size, residual+work*size*(1+scv)/2
			pieces += work * (1 + scv) / 2
			q.returns += work * size * p.repeats[i] / q.count
			q.siblings += work * p.siblings[i] / q.count
			jobs.add(rate, moments{size, scv * size * size}.called(class.Visits[i]))
		}
		if load += s.load; peaks != nil {
			s.bursts = smoothed(class.Bursts, peaks[c])
		}
	}
	if q.capacity, q.uneven = q.mostWork(), jobs.scv(); load > 0 {
		q.size, q.residual, q.returns, q.pieces, q.siblings = load/visits, residual/load, q.returns/load, pieces/load, q.siblings/load
	}
	q.merger = merge(streams, background, memoryOf(q.residual/min(q.capacity, 1), max(q.capacity, 1), min(load/q.capacity, 1-1e-9)))
}

// overload blames the limit where the units could do the work.
func (q *queue) overload() network.Overload {
	unlimited := *q.Station
	unlimited.Limit = 0
	free := queue{Station: &unlimited, threads: q.Units / q.Queues()}
	return network.Overload{Name: q.Name, Load: max(q.mean()/q.capacity, 1), IsLimit: q.mean() < (1-1e-12)*free.mostWork()}
}

// server is the queue as it works between the stops of a quota.
func (q *queue) server() server {
	flat := max(q.Units/q.Queues(), len(q.Rates))
	if q.Limit > 0 && (q.Background == 0 || q.Thrashing > 0) && (q.Limit < flat || q.Thrashing > 0) {
		flat = q.Limit
	}
	return server{q.Rate, flat}
}

// isMetered reports whether a quota can stop the queue.
func (q *queue) isMetered() bool { return q.Quota > 0 && q.Quota < float64(q.threads) }

// mostWork finds the capacity.
func (q *queue) mostWork() float64 {
	if q.Discipline == network.Delay {
		return math.Inf(1)
	}
	s := q.server()
	if q.isMetered() {
		s = q.metered()
	}
	return s.rate(s.flat)
}

// solve finds the delays of a queue that keeps up. sight is that of its balancer.
func (q *queue) solve(sight float64) {
	if q.Discipline == network.Delay || q.size == 0 {
		return
	}
	unevenness := (2*q.residual + returnWeight*q.returns) / q.size * float64(q.Queues())
	if q.Background > 0 { // no balancer evens that out
		unevenness /= max(1-q.Background/float64(q.Queues())/q.mean(), 1e-9)
	}
	q.balancing = newBalancing(q.Station, unevenness, sight)
	q.random, q.delays = q.solveWith(q.server())
	if q.isMetered() {
		q.throttle = newThrottle(q)
	}
}

// solveWith counts time in residual visits, which gives uneven service the right backlog in a burst.
func (q *queue) solveWith(s server) (*chain, [2]delay) {
	random := solveChain(s, q.times(1, q.residual+q.returns))
	delays := q.balancing.delays(random, func(c *chain, _ int) [2]delay { return c.slowdowns(0) })
	if q.siblings > 0 { // they add to the crowd that a job finds, and make it swing as arrivals in batches do
		batches := 1 + siblingSwing*q.siblings
		for i, beside := range q.balancing.delays(random, func(c *chain, _ int) [2]delay { return c.slowdowns(1) }) {
			d := delays[i].toward(beside, min(siblingFound*q.siblings, 1))
			delays[i] = delay{d.chance, d.mean * batches, d.square * batches * batches}
		}
	}
	return random, delays
}

// busy is the units that are busy for each unit of work, which slowdowns raise above 1.
func (q *queue) busy() float64 {
	if q.random == nil || q.Features()&(network.Contention|network.Thrashing|network.RateTables) == 0 {
		return 1
	}
	c := q.random
	return c.mean(func(n int) float64 { return float64(min(n, q.threads)) }) / q.mean()
}

// A visit is what a class's visit to a queue is like.
type visit struct {
	size, scv float64
	inBurst   float64 // the chance that it meets one
	relief    relief
	damping   float64 // factor on the crowd's variance, where closed jobs are too few to swing it
}

// time is that of a visit.
func (q *queue) time(v visit) *tails.Time {
	if q.random == nil {
		return tails.Run{Service: v.size, SCV: v.scv}.Time()
	}
	d := q.delays[0].toward(q.delays[1], v.inBurst)
	d.mean, d.square = d.mean*v.relief.sharing, d.square*math.Pow(v.relief.sharing, reliefPower)
	run := tails.Run{Service: v.size / q.Rate(1), SCV: v.scv}
	if d.mean <= 0 { // a table of rates may favour a crowd
		run.Service, d = run.Service+d.mean*v.size, delay{}
	}
	if q.Discipline != network.Shared {
		return q.timeInLine(run, d, v)
	}
	run.Slowed, run.Chance = d.mean*v.size, d.chance
	if q.throttle != nil {
		d = q.throttle.stop(&run, d, v.inBurst, v.relief.rest)
	}
	run.Swing = v.size * math.Sqrt(v.damping*max(d.square-d.mean*d.mean, 0))
	if d.mean > 0 {
		// A queue forgets its length in the time that chance takes to move it by that much.
		typical, units := d.square/d.mean, q.capacity
		run.Memory = crowdMemory * max(units, 1) * typical * typical / (1/min(units, 1) + typical) * q.residual / v.size * min(units, 1)
	}
	t := run.Time()
	t.Echo /= q.count
	return t
}

// timeInLine is that of a first-come queue. At a channel a long visit is cut into short ones, which wait each.
func (q *queue) timeInLine(run tails.Run, d delay, v visit) *tails.Time {
	mean := d.mean * v.size * q.pieces
	if q.Discipline == network.Lock {
		mean = d.mean * q.residual
	}
	var scv float64
	if d.mean > 0 {
		ahead := d.mean / d.chance * q.capacity
		scv = v.damping*max(d.square*d.chance/(d.mean*d.mean)-1, 0) + min(q.pieces, 1)/max(ahead, 1)
	}
	wait := tails.Wait(mean, d.chance, scv)
	t := tails.Sum(wait, run.Time())
	t.Echo = wait.Variance * d.chance / q.count
	return t
}

// crowds is for the whole station: that of the jobs that share its units, and the mean and the crowd of those that a quota holds up.
func (q *queue) crowds() (sharing crowd, stopped float64, stops crowd) {
	if q.random == nil {
		return crowd{}, 0, crowd{}
	}
	length := func(capacity float64) float64 {
		return tailLength * math.Pow(q.balancing.variance(), tailBalance) * q.mean() / (capacity - q.mean())
	}
	excess := q.excess(q.random, q.delays) * (1 + siblingExcess*q.siblings)
	if t := q.throttle; t != nil {
		var more float64
		stopped, more = t.crowd(excess)
		stops = newCrowd(more, stopTail*length(q.capacity), q.uneven)
	}
	return newCrowd(excess, length(q.random.rate(q.random.flat)), q.uneven), stopped, stops
}

// excess is how far the variance of the station's jobs exceeds their mean. The balancer lowers it with the delay.
func (q *queue) excess(random *chain, delays [2]delay) float64 {
	jobs, excess := random.jobs()
	if waiting := jobs - q.mean()/random.rate(1); waiting > 1e-9*jobs {
		excess *= max(q.overall(delays).mean*q.mean()/waiting, 0)
	}
	return excess * q.count
}

// overall is the delay of the queue's work as a whole.
func (q *queue) overall(delays [2]delay) delay {
	return delays[0].toward(delays[1], q.share()*q.load[1]/q.mean())
}
