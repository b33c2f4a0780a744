package curve

import (
	"cmp"
	"math"
	"slices"
)

// The coordinates of a point of the unit cube, each the quantile of one quantity.
const (
	loneAxis = iota
	capacityAxis
	unitsAxis // or, where the cores are known, the crowding
	contentionAxis
	thrashingAxis
	serialAxis
	queuesAxis
	noiseAxis
	strayAxis
	outsideAxis
	responseAxis
	utilizationAxis
	axes
)

// A belief is a distribution of a positive quantity whose logarithm is logistic on
// each side of its median, and which may be 0 instead.
type belief struct {
	absent       float64 // the chance of 0
	median       float64
	below, above float64 // one in twenty lies beyond e^(3·below) or e^(3·above) of the median
}

func (b belief) quantile(p float64) float64 {
	if p <= b.absent {
		return 0
	}
	odds := math.Log((p - b.absent) / (1 - p))
	if odds < 0 {
		return b.median * math.Exp(b.below*odds)
	}
	return b.median * math.Exp(b.above*odds)
}

// A prior says which systems are plausible. It takes only its scales from the levels,
// so that it is the same in any unit of time and at any size.
type prior struct {
	lone       belief // the response time of a job that is alone
	capacity   belief // throughput with all units busy; of each core, if those are known
	contention belief // the added slowdown with all units busy
	thrashing  belief // the added slowdown with as many jobs as it takes to saturate
	crowding   belief // likewise, whatever the number of cores
	serial     belief // time under the lock
	outside    belief // of the lone time, that outside the pool over that inside

	locked bool    // the number of locks was stated
	plenty int     // more units than the loads need
	cores  int     // the most that were run; 0 if the units are hidden
	think  float64 // the longest
	peak   float64 // the highest throughput
}

const (
	// boundless is the chance that units never run out, as in the Universal Scalability Law.
	boundless  = 0.15
	maxUnits   = 20_000
	mostSerial = 0.99 // of a job's time
	fullCores  = 0.9  // a utilization
	// mostContention is that at which a further unit adds nothing. More would take work away.
	mostContention = 1
	// maxSerialUsers is the most users for which a lock is tried unasked: with one, the
	// time to solve grows with the users, not with their square root.
	maxSerialUsers = 2000
)

func newPrior(levels []level, thinkKnown bool) prior {
	var p prior
	var perCore, perLock, users float64
	var pooled bool
	for _, l := range levels {
		p.cores, p.think = max(p.cores, l.Cores), max(p.think, l.Think)
		p.peak, users = max(p.peak, l.Throughput), max(users, l.Users)
		perCore = max(perCore, l.Throughput/float64(max(l.Cores, 1))/cmp.Or(l.Speed, 1))
		perLock = max(perLock, l.Throughput/float64(max(l.Locks, 1)))
		pooled, p.locked = pooled || l.Pool > 0, p.locked || l.Locks > 0
	}
	p.plenty = int(min(4*users+1, maxRates))
	p.lone = loneBelief(levels)
	p.capacity = belief{median: 1.1 * perCore, below: 0.1, above: 1.5}
	p.contention = belief{absent: 0.25, median: 2, below: 0.8, above: 0.7}
	p.thrashing = belief{absent: 0.2, median: 0.02, below: 0.8, above: 1}
	p.serial = belief{absent: 0.7, median: 0.6 / perLock, below: 0.6, above: 0.2}
	p.outside = belief{absent: 1}
	p.crowding = belief{absent: 0.4, median: 0.3, below: 0.5, above: 0.4}
	if p.cores > 0 {
		// Known cores cannot stand in for other limits, as hidden units with contention do.
		p.contention.median, p.serial.absent = 0.2, 0.5
	}
	switch {
	case p.locked:
		p.serial.absent, p.serial.median = 0, 0.9/perLock
	case users > maxSerialUsers:
		p.serial.absent = 1
	case slices.ContainsFunc(levels, func(l level) bool { return l.Cores == p.cores && l.Utilization >= fullCores }):
		// The cores explain the peak, so a second limit just there would be a coincidence.
		p.serial = belief{absent: 0.7, median: 0.2 / perLock, below: 0.6, above: 0.3}
	}
	if pooled && !thinkKnown {
		p.outside = belief{absent: 0.25, median: 0.7, below: 0.8, above: 0.8}
	}
	return p
}

// loneBelief centres on the shortest response. It is less sure if that was found by
// taking off a long think time, or if even the lightest load may have queued.
func loneBelief(levels []level) belief {
	b := belief{median: math.Inf(1)}
	fewest := math.Inf(1)
	for _, l := range levels {
		cycle := l.Users / l.Throughput
		response, doubt := max(cycle-l.Think, 0.02*cycle), 0.1
		if l.Think > 0 && l.Response > 0 {
			response = l.Response
		} else {
			doubt += 0.25 * math.Log(cycle/response)
		}
		if response < b.median {
			b.median, b.below, b.above = response, doubt, doubt
		}
		fewest = min(fewest, l.Users)
	}
	b.below += 0.2 * math.Log(max(fewest, 1))
	return b
}

// system is the one at a point of the unit cube.
func (p *prior) system(point []float64) System {
	lone, capacity := p.lone.quantile(point[loneAxis]), p.capacity.quantile(point[capacityAxis])
	slowdown := p.contention.quantile(point[contentionAxis])
	inside := lone / (1 + p.outside.quantile(point[outsideAxis]))
	y := System{Outside: lone - inside, Serial: min(p.serial.quantile(point[serialAxis]), mostSerial*inside)}
	if !p.locked {
		y.spread(mostSerial*inside, point[queuesAxis])
	}
	rest, knee := inside-y.Serial, p.peak*(lone+p.think)
	thrashing := p.thrashing.quantile(point[thrashingAxis])
	switch units := point[unitsAxis] / (1 - boundless); {
	case p.cores > 0:
		y.Crowding = p.crowding.quantile(point[unitsAxis])
		y.Units, y.Demand = p.cores, 1/capacity/(1+y.Crowding)
		y.Contention = min(slowdown/float64(max(p.cores-1, 1)), mostContention)
		y.Delay = max(rest-y.Demand, 0)
	case units < 1:
		y.divide(rest, capacity, slowdown, units)
		knee = capacity * (lone + p.think)
	default:
		// Contention alone approaches the capacity slowly, so thrashing bites before it is reached.
		capacity *= 1 + 2*math.Sqrt(thrashing) + thrashing
		y.Units, y.Demand, y.Contention = p.plenty, rest, min(1/(capacity*rest), mostContention)
		knee = capacity * (lone + p.think)
	}
	y.Thrashing = thrashing / max(knee, 1)
	return y
}

// spread leaves the serial part one queue for half of the quantiles. For the rest it makes
// it more, and longer, up to time: the same limit, which is reached more gently.
func (y *System) spread(time, quantile float64) {
	if y.Serial > 0 && quantile > 0.5 {
		y.Queues = int(math.Pow(min(time/y.Serial, maxUnits), math.Sqrt(2*quantile-1)))
		y.Serial *= float64(y.Queues)
	}
}

// divide shares time between a delay and a processor of the given capacity. The units
// range from one, at a quantile of 0, to so many that no delay is left.
func (y *System) divide(time, capacity, slowdown, quantile float64) {
	const single, all = 0.15, 0.2 // the chances of the two ends
	share := min(max((quantile-single)/(1-single-all), 0), 1)
	most := min(max(capacity*time*(1+slowdown), 1), maxUnits)
	y.Units = int(math.Pow(most, share))
	slowdown = min(slowdown, mostContention*float64(y.Units-1))
	y.Demand = min(float64(y.Units)/(capacity*(1+slowdown)), time)
	if share == 1 {
		y.Demand = time
		if slowdown > 0 {
			slowdown = max(float64(y.Units)/(capacity*time)-1, 0)
		}
	}
	y.Delay, y.Contention = time-y.Demand, min(slowdown/float64(max(y.Units-1, 1)), mostContention)
}
