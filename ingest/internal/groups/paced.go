package groups

import (
	"fmt"
	"slices"
	"strconv"
)

// Rounded is a rate to two digits, since those that repeats of a test reach are never quite equal.
func Rounded(rate float64) float64 {
	rate, _ = strconv.ParseFloat(strconv.FormatFloat(rate, 'g', 2, 64), 64)
	return rate
}

// TakePacedRates finds runs whose generator held a rate with the same users in reserve,
// and makes that rate their load. Their throughputs differ by choice, and tell no systems apart.
func TakePacedRates(runs []Run) {
	type level struct {
		settings string
		users    float64
	}
	alike := map[level][]*Run{}
	for i := range runs {
		if r := &runs[i]; r.IsClosed && r.Throughput > 0 && r.Response > 0 {
			alike[level{r.Settings, r.Load}] = append(alike[level{r.Settings, r.Load}], r)
		}
	}
	for _, sweep := range alike {
		if !isPaced(sweep) {
			continue
		}
		var beyond float64 // a run that fell behind had a rate above all that were reached, and unlike any other's
		for _, r := range sweep {
			beyond = max(beyond, 2*r.Throughput)
		}
		for _, r := range sweep {
			rate := Rounded(r.Throughput)
			if !r.mostlyPaused() {
				rate, beyond = beyond, beyond+1
			}
			r.Settings, r.Load, r.IsClosed = fmt.Sprint(r.Settings, " paced ", r.Load), rate, false
		}
	}
}

// mostlyPaused is by Little's law.
func (r *Run) mostlyPaused() bool { return r.Throughput*r.Response < r.Load/2 }

// isPaced tells a sweep of rates from systems whose users think: those pause equally long on each.
func isPaced(runs []*Run) bool {
	const fewest, apart = 3, 1.5 // runs, and a ratio; by judgement, as calibration takes them
	var throughputs, pauses []float64
	for _, r := range runs {
		if r.mostlyPaused() {
			throughputs, pauses = append(throughputs, r.Throughput), append(pauses, r.Load/r.Throughput-r.Response)
		}
	}
	spread := func(x []float64) float64 { return slices.Max(x) / slices.Min(x) }
	return len(pauses) >= fewest && min(spread(throughputs), spread(pauses)) > apart
}
