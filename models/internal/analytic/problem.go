package analytic

import (
	"slices"

	"github.com/headroom/headroom/models/internal/admission"
	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/productform"
)

// endless is the queue length, in jobs, from which a rate that keeps falling is
// taken as constant. It is above any population.
const endless = 1 << 24

// newProblem makes a center of each station, and a class of each class. A
// station that slows down gets a gauge of its units that are busy but do no
// work, unless its host has one.
func newProblem(net *network.Network, hosts hosts, effort Effort) admission.Problem {
	m := &productform.Model{
		Centers: make([]productform.Center, len(net.Stations)),
		Classes: make([]productform.Class, len(net.Classes)),
	}
	for k := range net.Stations {
		station := &net.Stations[k]
		m.Centers[k] = newCenter(station)
		if station.Features()&slowdowns != 0 && hosts.find(k) == nil {
			units := station.Units / station.Queues()
			m.Gauges = append(m.Gauges, productform.Gauge{Center: k, Value: func(n int) float64 {
				if n == 0 {
					return 0
				}
				return float64(min(n, units)) - station.Rate(n)
			}})
		}
	}
	p := admission.Problem{Model: m, Limits: make([]float64, len(net.Classes)), Effort: effort}
	for c := range net.Classes {
		class := &net.Classes[c]
		m.Classes[c] = productform.Class{
			Open: class.Open, Rate: class.Rate, Population: class.Population, Think: class.Think, Demands: class.Demands,
		}
		p.Limits[c] = float64(class.Limit)
	}
	if slices.Max(p.Limits) > 0 {
		p.Dispersion = dispersion(net, hosts)
	}
	return p
}

func newCenter(station *network.Station) productform.Center {
	if station.Discipline == network.Delay {
		return productform.Center{}
	}
	units := station.Units / station.Queues()
	center := productform.Center{
		Rate: station.Rate, Flat: max(units, len(station.Rates)), Peak: 1,
		Copies: station.Queues(), Background: station.Background,
	}
	switch {
	case len(station.Rates) > 0:
		for i, rate := range station.Rates {
			if rate > station.Rates[center.Peak-1] {
				center.Peak = i + 1
			}
		}
	case units > 1:
		center.Peak = peakOf(station.Rate, units)
	}
	if station.Thrashing > 0 {
		center.Flat = endless
	}
	return center
}

// peakOf finds where, from 1 to last, a rate that rises and then falls is highest.
func peakOf(rate func(int) float64, last int) int {
	first := 1
	for first < last {
		if middle := (first + last) / 2; rate(middle+1) > rate(middle) {
			first = middle + 1
		} else {
			last = middle
		}
	}
	return first
}
