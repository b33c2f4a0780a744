package discrepancy

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/models"
)

// A location places a configuration so that equal ratios are equal distances.
type location struct {
	load, cores float64
	others      []float64 // the mix, and every setting but the load
}

// correlations holds the kernel between every two configurations of a site.
func correlations(site *models.Site, configurations [][]models.Setting) *mat.SymDense {
	locations, k := locate(site, configurations), mat.NewSymDense(len(configurations), nil)
	for i, a := range locations {
		for j, b := range locations[:i+1] {
			load := a.load - b.load
			along := perCore*alongLoad(load-(a.cores-b.cores)) + (1-perCore)*alongLoad(load)
			k.SetSym(j, i, along*math.Exp(-floats.Distance(a.others, b.others, 2)/lengthScale))
		}
	}
	return k
}

// alongLoad is mostly smooth (Matérn 3/2), so that a trend carries on for a while,
// and partly rough (Ornstein-Uhlenbeck).
func alongLoad(logRatio float64) float64 {
	d := math.Abs(logRatio) / lengthScale
	return (1 + (1-roughShare)*d) * math.Exp(-d)
}

func locate(site *models.Site, configurations [][]models.Setting) []location {
	axis := func(s models.Setting) models.Setting { // each word has its own
		return models.Setting{Address: s.Address, Value: models.Value{Word: s.Value.Word}}
	}
	isLoad := func(s models.Setting) bool { return s.Address.Field != models.Think && addr.IsLoad(s.Address.Field) }
	var axes []models.Setting
	for _, s := range slices.Concat(configurations...) {
		if !slices.Contains(axes, axis(s)) {
			axes = append(axes, axis(s))
		}
	}
	locations := make([]location, len(configurations))
	for i, settings := range configurations {
		var load float64
		for _, s := range settings {
			if isLoad(s) {
				load += s.Value.Number
			}
		}
		at := location{load: logOrZero(load), others: make([]float64, len(axes))}
		for _, s := range settings {
			x := logOrZero(s.Value.Number)
			switch r := site.Resource(s.Address.Owner); {
			case s.Value.Word != "":
				x = 1
			case isLoad(s) && load > 0:
				x = s.Value.Number / load
			case s.Address.Field == models.MaxMPL:
				x = min(x, at.load) // all limits above the load are alike
			case s.Address.Field == models.Count && r == &site.Resources[0]:
				at.cores = x
			}
			at.others[slices.Index(axes, axis(s))] = x
		}
		locations[i] = at
	}
	return locations
}

func logOrZero(x float64) float64 {
	if x > 0 {
		return math.Log(x)
	}
	return 0
}
