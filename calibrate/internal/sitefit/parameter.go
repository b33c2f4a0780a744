package sitefit

import (
	"math"

	"github.com/headroom/headroom/models"
)

// A parameter is fitted as x = log(1 + value/scale): on its logarithm where it is
// large, yet able to reach 0.
type parameter struct {
	models.Address
	typical      float64 // where the fit starts, and where a weak prior holds it
	scale        float64
	lower, upper float64
	width        float64 // of the prior, in x
}

// vague lets a parameter stray to many times its typical value at little cost.
const vague = 1.5

// newParameter bounds the field. The scale is at least 0.3 of least.
func newParameter(a models.Address, typical, least float64) parameter {
	p := parameter{Address: a, typical: typical, scale: 0.3 * max(typical, least, 1e-12), width: vague}
	p.upper = min(1e6*p.scale, 1e12)
	switch a.Field {
	case models.Eta:
		p.lower, p.upper = 1e-3, 1
	case models.Speed, models.TotalSpeed:
		p.lower = 1e-6
	case models.Visits:
		p.lower, p.upper = 1, 1000
	case models.Users, models.Jobs:
		p.lower, p.upper = 0.01, min(30*max(typical, 1), 1e6)
	case models.Variability:
		p.upper, p.width = 10, vague/2
	}
	p.typical = min(max(p.typical, p.lower), p.upper)
	return p
}

func (p *parameter) x(value float64) float64 { return math.Log1p(value / p.scale) }

func (p *parameter) value(x float64) float64 {
	return min(max(p.scale*math.Expm1(x), p.lower), p.upper)
}

func isWhole(a models.Address) bool { return a.Field == models.Count || a.Field == models.MaxMPL }
