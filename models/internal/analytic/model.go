package analytic

import (
	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/productform"
)

const noGauge = -1

// endless is the queue length from which a rate that keeps falling is taken as
// constant. It is above any population.
const endless = 1 << 24

// newSolver makes a center of each station, and a class of each class.
func newSolver(net *network.Network, effort Effort) *solver {
	s := &solver{net: net, hosts: findHosts(net), idle: make([]int, len(net.Stations))}
	m := &productform.Model{
		Centers: make([]productform.Center, len(net.Stations)),
		Classes: make([]productform.Class, len(net.Classes)),
	}
	s.Model, s.Limits, s.Effort, s.Burstiness = m, make([]float64, len(net.Classes)), effort, s.burstiness
	for k := range net.Stations {
		station := &net.Stations[k]
		m.Centers[k], s.idle[k] = newCenter(station), noGauge
		slows := station.Contention > 0 && station.Units > station.Queues() || station.Thrashing > 0 || len(station.Rates) > 0
		if slows && s.hostOf(k) == nil {
			units := station.Units / station.Queues()
			s.idle[k] = s.watch(k, func(n int) float64 {
				if n == 0 {
					return 0
				}
				return float64(min(n, units)) - station.Rate(n)
			})
		}
	}
	for c := range net.Classes {
		class := &net.Classes[c]
		m.Classes[c] = productform.Class{
			Open: class.Open, Rate: class.Rate, Population: class.Population, Think: class.Think, Demands: class.Demands,
		}
		s.Limits[c] = float64(class.Limit)
	}
	return s
}

// watch adds a gauge to the model, and returns its index.
func (s *solver) watch(center int, value func(n int) float64) int {
	s.Model.Gauges = append(s.Model.Gauges, productform.Gauge{Center: center, Value: value})
	return len(s.Model.Gauges) - 1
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
