package infer

import (
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// searchWholes is a coordinate search. For each whole number in turn it tries the powers of the
// ratio, and then closes in on the best for as long as that stands out from its neighbours.
// Fit gives the modes at one choice of them all.
func searchWholes(wholes []Whole, ratio float64, fit func([]models.Setting) ([]Mode, error)) ([]Mode, error) {
	modes, err := fit(stats.Map(wholes, func(w Whole) models.Setting { return w.Set(w.Most) }))
	if err != nil {
		return nil, err
	}
	best := func() Mode { return slices.MinFunc(modes, byScore) }
	// try gives the score with one number of the best choice changed.
	try := func(j int, n float64) float64 {
		choice := slices.Clone(best().wholes)
		choice[j].Value.Number = stats.Clamp(n, wholes[j].Least, wholes[j].Most)
		isChoice := func(m Mode) bool { return slices.Equal(m.wholes, choice) }
		if err == nil && !slices.ContainsFunc(modes, isChoice) {
			var found []Mode
			found, err = fit(choice)
			modes = append(modes, found...)
		}
		if err != nil {
			return math.Inf(-1)
		}
		return slices.MinFunc(stats.Filter(modes, isChoice), byScore).Score
	}
	for range min(len(wholes), 2) { // a second round lets each answer to the others
		for j := range wholes {
			for n := 1.0; n < wholes[j].Most; n *= ratio {
				try(j, n)
			}
			for step := math.Ceil(best().wholes[j].Value.Number * ratio / 8); step >= 1; {
				from := best()
				n := from.wholes[j].Value.Number
				if max(try(j, n-step), try(j, n+step)) < from.Score+flatScore && best().Score > from.Score-flatScore && step > 1 {
					break
				}
				if best().wholes[j].Value.Number == n || err != nil {
					step = math.Floor(step / 2)
				}
			}
		}
	}
	for j := range wholes {
		broaden(modes, j)
	}
	return modes, err
}

// broaden lets each value of a whole number stand for the untried ones nearest to it.
func broaden(modes []Mode, j int) {
	tried := slices.Compact(slices.Sorted(slices.Values(stats.Map(modes, func(m Mode) float64 { return m.wholes[j].Value.Number }))))
	tried = slices.Concat([]float64{tried[0] - 1}, tried, []float64{tried[len(tried)-1] + 1})
	for i := range modes {
		k := slices.Index(tried, modes[i].wholes[j].Value.Number)
		modes[i].breadth *= (tried[k+1] - tried[k-1]) / 2
	}
}
