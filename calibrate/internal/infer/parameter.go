package infer

import (
	"math"

	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// A Parameter is fitted as x = log(1 + value/Scale): on its logarithm where it is
// large, yet able to reach 0. Its prior is normal in x.
type Parameter struct {
	models.Address
	Typical      float64 // the middle of the prior
	Scale        float64
	Lower, Upper float64
	Width        float64 // the prior's standard deviation
	Sparse       bool    // it is as likely as not to be exactly 0
}

// NewParameter gives a field a vague prior. Plausible is a size that it might
// well have, even if the typical value is 0.
func NewParameter(a models.Address, typical, plausible float64) Parameter {
	info := a.Field.Info()
	p := Parameter{Address: a, Scale: linearBelow * max(typical, plausible, 1e-12), Width: vague}
	p.Lower, p.Upper = info.Min, min(1e6*p.Scale, info.Max)
	if info.Positive {
		p.Lower = p.Scale / 1000
	}
	switch a.Field { // narrower than they may be set, which keeps the solvers quick
	case models.Visits:
		p.Lower, p.Upper = 1, 1000
	case models.Users, models.Jobs:
		p.Lower, p.Upper = 0.01, min(30*max(typical, 1), 1e6)
	case models.Variability:
		p.Upper, p.Width = 10, vague/2
	}
	p.Sparse = typical == 0 && a.Field != models.Demands && a.Field != models.Service
	p.Typical = stats.Clamp(typical, p.Lower, p.Upper)
	return p
}

func (p *Parameter) x(value float64) float64 { return math.Log1p(value / p.Scale) }

func (p *Parameter) value(x float64) float64 {
	return stats.Clamp(p.Scale*math.Expm1(x), p.Lower, p.Upper)
}
