package fluid

import (
	"math"

	"github.com/headroom/headroom/models/internal/histogram"
	"github.com/headroom/headroom/models/internal/network"
)

// percentiles takes evenly spaced requests of some periods, and gives each a level from a
// sequence of low discrepancy. Long responses get more of the probes, and those weigh less.
func (t *trace) percentiles(c int, periods []period, probes int) []float64 {
	focus := func(i int) float64 {
		return min(1+4*t.meanWait(c, i)/float64(t.samples[c][i].estimate), mostFocus)
	}
	var total float64
	for i := range stepsOf(periods) {
		total += t.requests(c, i) * focus(i)
	}
	scale := histogram.Scale{Grain: t.bare[c] / 1024, Bits: histogram.Fine}
	var counts []float64
	spacing := total / float64(probes)
	next, root := spacing/2, 0.5
	for i := range stepsOf(periods) {
		size := t.requests(c, i) * focus(i)
		for ; next < size; next += spacing {
			if root += math.Phi - 1; root >= 1 {
				root--
			}
			bucket := scale.Bucket(t.response(c, i, next/size, root*root))
			if bucket >= len(counts) {
				counts = append(counts, make([]float64, bucket+1-len(counts))...)
			}
			counts[bucket] += root / focus(i)
		}
		next -= size
	}
	var percentiles []float64
	for _, level := range network.Levels() {
		percentiles = append(percentiles, scale.Quantile(counts, level))
	}
	return percentiles
}

// response is that of a request which comes some way along step i, and which only a share of those like it exceed.
func (t *trace) response(c, i int, along, above float64) float64 {
	steady, factor := t.steadyPart(c, i)
	response := factor * interpolate(steady.Percentiles, -math.Log(above))
	start, end, s := t.before(c, i), t.samples[c][i], t.steps[i]
	delayed := float64(end.delayed)
	if end.wait() < start.wait() && !s.isBehind {
		delayed = float64(start.delayed)
	}
	if above >= delayed {
		return response
	}
	fading := max(1-along/max(s.lasting(), leastRate), 0)
	between := func(a, b float32) float64 { return (fading*float64(a) + along*float64(b)) / delayed }
	// Under a long backlog the steady part is shared out with it, and has no tail of its own.
	sharing, mean := between(start.sharing, end.sharing), factor*steady.Response
	joined := sharing / (sharing + mean + leastRate)
	left := float64(s.cleared) - along*float64(s.length) + joined*mean
	return (1-joined)*response + between(start.inTurn, end.inTurn) + sharedWait(sharing+joined*mean, left, above/delayed, t.net.Classes[c].CV)
}

// sharedWait spreads a mean wait over jobs that share the units, so that each waits in proportion to its size.
// But none waits beyond the time that is left of the backlog: it is a beta distribution over that time.
func sharedWait(mean, left, above, cv float64) float64 {
	if mean == 0 || left <= mean {
		return mean
	}
	exponential := left * -math.Expm1(math.Log(above)*mean/(left-mean))
	return mean + min(cv, 1)*(exponential-mean)
}

// interpolate reads percentiles at the level with a cumulative hazard, in which an exponential tail is a straight line.
func interpolate(percentiles []float64, hazard float64) float64 {
	i := 1
	for i < len(percentiles)-1 && hazards[i] < hazard {
		i++
	}
	return max(percentiles[i-1]+(percentiles[i]-percentiles[i-1])*(hazard-hazards[i-1])/(hazards[i]-hazards[i-1]), 0)
}

// hazards are those of the levels; they are only read.
var hazards = func() (hazards []float64) {
	for _, level := range network.Levels() {
		hazards = append(hazards, -math.Log1p(-level))
	}
	return hazards
}()
