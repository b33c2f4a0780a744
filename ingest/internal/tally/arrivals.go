package tally

import (
	"encoding/binary"
	"iter"
	"math"
	"math/bits"
	"slices"
	"time"
)

// The times of arrival are kept as counts in ticks. Whenever they outgrow
// their budget the ticks are made longer, as the slots are.
const (
	arrivalBudget  = 1 << 20           // bytes; a tick with requests takes one or two
	fineBudget     = arrivalBudget / 4 // while ticks are short, which takes more time
	fineDoublings  = 6                 // that they take to be long: a quarter of a second
	ticksPerSecond = 256               // at first
	looseTicks     = 512               // of each class, before they are encoded
	lookBack       = 32                // ticks among which an arrival is put in order at once
)

// A tick is a time, in ticks from the start of Unix time, and its number of requests in the last bits.
type tick int64

const (
	countBits = 20
	fullTick  = 1<<countBits - 1
)

func (t tick) time() int64 { return int64(t >> countBits) }
func (t tick) count() int  { return int(t & fullTick) }

// arrivals holds those of all classes. The zero value is empty.
type arrivals struct {
	doublings uint // of the length of a tick
	classes   []ticks
	bytes     int

	// Whether any end, and any start, has had a fraction of a second.
	hasFineEnd, hasFineStart bool
	drawn                    uint64
}

// ticks are the arrivals of one class, nearly in order.
type ticks struct {
	encoded []byte // varints: the time since the last tick with a bit for more than one request, and then their number
	last    int64  // the time of the last of those
	size    int    // their number
	loose   []tick

	// finer is the variability in windows that are shorter than a tick, from before the ticks were made longer.
	finer []Variability
}

// Arrive notes when a request came: at its start, or if that is zero, a response time before its end.
// A time in whole seconds is spread at random within its second.
func (t *Tally) Arrive(class int, start, end time.Time, response float64) {
	a, stamp := &t.arrivals, start
	var before float64
	if start.IsZero() {
		if stamp = end; response > 0 {
			before = response
		}
	}
	seconds := float64(stamp.Nanosecond())/1e9 - before
	if a.hasFineEnd = a.hasFineEnd || stamp.Nanosecond() != 0; !a.hasFineStart {
		const rounding = 1e-6
		a.hasFineStart = math.Abs(seconds-math.Round(seconds)) > rounding
	}
	if !a.hasFineEnd || !a.hasFineStart {
		seconds += a.uniform()
	}
	const farthest = 1 << (62 - countBits) / ticksPerSecond // seconds; five centuries
	if second := stamp.Unix(); before < farthest/2 && max(second, -second) < farthest/2 {
		a.add(class, (second*ticksPerSecond+int64(math.Floor(seconds*ticksPerSecond)))>>a.doublings, 1)
		a.keepBudget()
	}
}

// uniform is SplitMix64 (Steele, Lea and Flood, OOPSLA 2014), whose zero value is ready for use.
func (a *arrivals) uniform() float64 {
	a.drawn += 0x9e3779b97f4a7c15
	x := (a.drawn ^ a.drawn>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return float64((x^x>>31)>>11) / (1 << 53)
}

func (a *arrivals) add(class int, time int64, count int) {
	if class >= len(a.classes) {
		a.classes = append(a.classes, make([]ticks, class+1-len(a.classes))...)
	}
	c := &a.classes[class]
	at := len(c.loose)
	for first := max(at-lookBack, 0); at > first && c.loose[at-1].time() > time; {
		at--
	}
	if at > 0 && c.loose[at-1].time() == time && c.loose[at-1].count()+count <= fullTick {
		c.loose[at-1] += tick(count)
		return
	}
	c.loose = append(c.loose, 0)
	for i := len(c.loose) - 1; i > at; i-- {
		c.loose[i] = c.loose[i-1]
	}
	if c.loose[at] = tick(time<<countBits) + tick(count); len(c.loose) >= looseTicks {
		// The latest stay, since those to come may belong among them.
		c.loose = inOrder(c.loose)
		early := len(c.loose) * 3 / 4
		a.bytes += c.encode(c.loose[:early])
		c.loose = slices.Delete(c.loose, 0, early)
	}
}

// inOrder sorts ticks, and joins those of one time.
func inOrder(all []tick) []tick {
	slices.Sort(all)
	joined := all[:0]
	for _, t := range all {
		if last := len(joined) - 1; last >= 0 && joined[last].time() == t.time() && joined[last].count()+t.count() <= fullTick {
			joined[last] += tick(t.count())
		} else {
			joined = append(joined, t)
		}
	}
	return joined
}

// encode returns the bytes that it has added.
func (c *ticks) encode(more []tick) int {
	before := len(c.encoded)
	for _, t := range more {
		if since := (t.time() - c.last) << 1; t.count() == 1 {
			c.encoded = binary.AppendVarint(c.encoded, since)
		} else {
			c.encoded = binary.AppendUvarint(binary.AppendVarint(c.encoded, since|1), uint64(t.count()))
		}
		c.last = t.time()
	}
	c.size += len(more)
	return len(c.encoded) - before
}

// all yields the ticks in no certain order.
func (c *ticks) all(yield func(tick) bool) {
	var time int64
	for rest := c.encoded; len(rest) > 0; {
		since, n := binary.Varint(rest)
		count := uint64(1)
		if time, rest = time+since>>1, rest[n:]; since&1 != 0 {
			count, n = binary.Uvarint(rest)
			rest = rest[n:]
		}
		if !yield(tick(time<<countBits) + tick(count)) {
			return
		}
	}
	slices.Values(c.loose)(yield)
}

func (c *ticks) appendTo(all []tick) []tick {
	return slices.AppendSeq(slices.Grow(all, c.size+len(c.loose)), c.all)
}

func (a *arrivals) keepBudget() {
	for a.bytes > fineBudget && a.doublings < fineDoublings {
		a.lengthen(min(a.doublings+a.doublingsToHalve(), fineDoublings))
	}
	for a.bytes > arrivalBudget {
		a.lengthen(a.doublings + a.doublingsToHalve())
	}
}

// doublingsToHalve is how often the ticks must be doubled to be about half as many.
func (a *arrivals) doublingsToHalve() uint {
	const (
		enough = 0.4 // share of the ticks
		most   = 6   // at once, since neighbours tell little in a log that is not in order
	)
	var joinedAt [most + 2]float64 // the ticks that join the one before them at each doubling
	var total float64
	for i := range a.classes {
		var last int64
		for t := range a.classes[i].all {
			joinedAt[min(bits.Len64(uint64(t.time()^last)), most+1)]++
			last, total = t.time(), total+1
		}
	}
	doublings, joined := uint(1), joinedAt[0]+joinedAt[1]
	for ; joined < enough*total && doublings < most; doublings++ {
		joined += joinedAt[doublings+1]
	}
	return doublings
}

// lengthen makes the ticks so many doublings long. It first notes the variability that they will no longer show.
func (a *arrivals) lengthen(doublings uint) {
	var all []tick
	a.bytes = 0
	for i := range a.classes {
		c := &a.classes[i]
		all = inOrder(c.appendTo(all[:0]))
		c.finer = append(c.finer, variabilityBelow(all, a.doublings, doublings)...)
		for j, t := range all {
			all[j] = tick(t.time()>>(doublings-a.doublings)<<countBits) + tick(t.count())
		}
		c.encoded, c.last, c.size, c.loose = c.encoded[:0], 0, 0, c.loose[:0]
		a.bytes += c.encode(inOrder(all))
	}
	a.doublings = doublings
}

// merge takes in other, after shift has changed its times.
func (a *arrivals) merge(other *arrivals, shift func(second int64) int64) {
	if other.doublings > a.doublings {
		a.lengthen(other.doublings)
	}
	for class := range other.classes {
		quarter, by := int64(math.MinInt64), int64(0) // zones change on the quarter of an hour
		for t := range other.classes[class].all {
			time := t.time() << other.doublings
			if second := floorDiv(time, ticksPerSecond); floorDiv(second, 900) != quarter {
				quarter, by = floorDiv(second, 900), (shift(second)-second)*ticksPerSecond
			}
			a.add(class, (time+by)>>a.doublings, t.count())
		}
		if class < len(a.classes) && len(a.classes[class].finer) < len(other.classes[class].finer) {
			a.classes[class].finer = other.classes[class].finer
		}
	}
	a.keepBudget()
}

// of gives the ticks of a class, or of All, in order.
func (a *arrivals) of(class int) (all []tick) {
	for i := range a.classes {
		if i == class || class == All {
			all = a.classes[i].appendTo(all)
		}
	}
	return inOrder(all)
}

// Resolution is the length of the ticks in which arrivals are counted, in seconds.
func (s *Series) Resolution() float64 { return windowOf(s.arrivals.doublings) }

func windowOf(doublings uint) float64 { return math.Ldexp(1.0/ticksPerSecond, int(doublings)) }

// Arrivals yields, in order, the start of each tick in which requests of a class came, and their number.
func (s *Series) Arrivals(class int) iter.Seq2[float64, int] {
	return func(yield func(float64, int) bool) {
		length := s.Resolution()
		for _, t := range s.arrivals.of(class) {
			if !yield(float64(t.time())*length, t.count()) {
				return
			}
		}
	}
}
