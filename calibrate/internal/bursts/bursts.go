// Package bursts fits [models.Bursts] to the variability of logged arrivals.
//
// Bursts are a Poisson process that is modulated by two states. The variance of its rate and
// the time for which that is remembered come from the counts in windows of many lengths,
// and the share from their third moment. Source: Heffes and Lucantoni, IEEE Journal on
// Selected Areas in Communications 4(6), 1986.
package bursts

import (
	"math"
	"slices"

	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// All by judgement.
const (
	// A queue feels the windows between these multiples of its service time. Longer
	// ones only tell how long a burst lasts.
	shortest, longest = 0.25, 32

	significant     = 5.0 // standard errors by which the variance must exceed that of Poisson arrivals
	leastDispersion = 0.5 // and the share of that
	leastVariation  = 0.2 // coefficient of variation of the rate

	leastShare, mostShare = 1e-4, 0.5
	digits                = 3
)

// Fit takes the variability by rising window, and a job's service time in
// seconds. It gives the zero value for arrivals that a queue finds smooth.
func Fit(variability []ingest.Variability, service float64) models.Bursts {
	windows := slices.DeleteFunc(slices.Clone(variability), func(v ingest.Variability) bool { return v.Window < shortest*service })
	if !slices.ContainsFunc(windows, func(v ingest.Variability) bool { return isBursty(v, service, windows[0].Window) }) {
		return models.Bursts{}
	}
	variance, memory := fitVariance(windows, service)
	// Of two states, with the higher one for a share p, the skewness is (1 − 2p)/√(p(1 − p)).
	skewness := thirdMoment(windows, memory) / math.Pow(variance, 1.5)
	share := (1 - skewness/math.Sqrt(skewness*skewness+4)) / 2
	share = roundDown(min(max(share, leastShare), mostShare, 1/(1+variance))) // at the last, nothing comes between the bursts
	return models.Bursts{
		Factor: roundDown(1 + math.Sqrt(variance*(1-share)/share)),
		Share:  share,
		Length: roundDown(memory / (1 - share)),
	}
}

// dispersion is the variance of the counts over their mean, less the 1 of Poisson arrivals.
func dispersion(v ingest.Variability) float64 { return v.Variance * v.Requests }

// noise is the standard error of the dispersion of Poisson arrivals.
func noise(v ingest.Variability) float64 { return math.Sqrt(2 / v.Windows) }

func isBursty(v ingest.Variability, service, finest float64) bool {
	return v.Window <= max(longest*service, finest) && v.Variance >= leastVariation*leastVariation &&
		dispersion(v) >= max(significant*noise(v), leastDispersion)
}

// keptVariance is the share of the rate's variance that is left in its mean over x times its memory.
func keptVariance(x float64) float64 { return 2 * (x + math.Expm1(-x)) / (x * x) }

// keptThird is the same for the third moment.
func keptThird(x float64) float64 {
	if x < 1e-3 {
		return 1
	}
	return 6 * (x*(1+math.Exp(-x)) + 2*math.Expm1(-x)) / (x * x * x)
}

// fitVariance finds the least squares of the logarithms of the counts' variances.
func fitVariance(windows []ingest.Variability, service float64) (variance, memory float64) {
	// Herds that come by the clock even out over long windows, which no queue is helped by.
	seen, weights := make([]float64, len(windows)), make([]float64, len(windows))
	var most float64
	for i, v := range windows {
		most = max(most, dispersion(v))
		seen[i], weights[i] = math.Log1p(most), 1/(0.05+noise(v)*noise(v))/math.Sqrt(1+v.Window/(longest*service))
	}
	misfit := func(variance, memory float64) (squares float64) {
		for i, v := range windows {
			miss := math.Log1p(v.Requests*variance*keptVariance(v.Window/memory)) - seen[i]
			squares += weights[i] * miss * miss
		}
		return squares
	}
	least := math.Inf(1)
	for m := windows[0].Window / 2; m <= 2*windows[len(windows)-1].Window; m *= 1.1 {
		for v := leastVariation * leastVariation; v < 1/leastShare; v *= 1.05 {
			if squares := misfit(v, m); squares < least {
				least, variance, memory = squares, v, m
			}
		}
	}
	return variance, memory
}

// thirdMoment is that of the rate, from the windows that are about as long as its memory.
func thirdMoment(windows []ingest.Variability, memory float64) float64 {
	var sum, total float64
	for _, v := range windows {
		x := v.Window / memory
		weight := math.Pow(min(x, 1/x), 2)
		sum, total = sum+weight*v.Third/keptThird(x), total+weight
	}
	return sum / total
}

// roundDown keeps factor × share at most 1.
func roundDown(x float64) float64 {
	scale := math.Pow(10, digits-math.Ceil(math.Log10(x)))
	return math.Floor(x*scale) / scale
}

// Within is the variability in windows shorter than a resolution, about the mean of that.
func Within(variability []ingest.Variability, resolution float64) (within []ingest.Variability) {
	at := slices.IndexFunc(variability, func(v ingest.Variability) bool { return v.Window >= resolution })
	var coarse ingest.Variability
	if at >= 0 {
		variability, coarse = variability[:at], variability[at]
	}
	for _, v := range variability {
		v.Variance, v.Third = (v.Variance-coarse.Variance)/(1+coarse.Variance), (v.Third-coarse.Third)/(1+3*coarse.Variance+max(coarse.Third, 0))
		within = append(within, v)
	}
	return within
}
