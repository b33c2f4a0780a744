package layered

import (
	"slices"

	"github.com/headroom/headroom/models/internal/network"
)

// doubts names what the formulas are known to get wrong, or were never tried on.
func doubts(views []view, solution *network.Solution) (all []network.Doubt) {
	doubt := func(holds bool, kind network.DoubtKind, index int) {
		if d := (network.Doubt{Kind: kind, Index: index}); holds && !slices.Contains(all, d) {
			all = append(all, d)
		}
	}
	net := views[0].net
	for c, v := range views {
		class, stations := &net.Classes[c], len(net.Stations)
		isDelayed := v.paths[c].bare[stations].mean < (1-noticeable)*solution.Classes[c].Response
		doubt(v.unsettled, network.NotConverged, 0)
		doubt(isDelayed && class.CV > mostVariability, network.UntestedVariability, c)
		doubt(isDelayed && class.Bursts.Factor > mostBurst && net.Features()&network.Services != network.BurstyArrivals, network.UntestedBursts, c)
		doubt(class.Population > 0 && v.swing(c) > mostSwing, network.UsersInBursts, c)
		if at, ok := v.tightLimit(c); ok {
			doubt(at < stations, network.TightPool, at)
			doubt(at >= stations, network.TightClassLimit, c)
		}
		doubt(class.Population > 0 && v.crowdsALimit(c, solution), network.UsersBesideLimit, c)
		for k := range v.queues {
			isStopped := v.queues[k].throttle != nil && solution.Stations[k].Utilization > busy && v.queues[k].size < shortVisit*network.Period
			doubt(class.Population > 0 && class.Demands[k] > 0 && isStopped, network.UsersThrottled, k)
		}
	}
	return all
}

// swing is the response of class c in bursts over that between them.
func (s *state) swing(c int) float64 {
	i := slices.IndexFunc(s.lanes, func(l lane) bool { return l.class == c })
	if s.lanes[i].to == 1 {
		return 1
	}
	stays := s.layers[len(s.queues)+c].stays
	return stays[i].total.Mean / stays[i+1].total.Mean
}

// crowdsALimit reports whether closed class c takes whatever a busy station has to spare, while
// other classes hold places there that it needs none of. Arrivals at a fixed rate would leave them more.
func (s *state) crowdsALimit(c int, solution *network.Solution) bool {
	stations, class := len(s.queues), &s.net.Classes[c]
	if response := solution.Classes[c].Response; response < elastic*(class.Think+response) {
		return false
	}
	holdsPlaces := func(other int) bool {
		if limit := s.net.Classes[other].Limit; limit > 0 && solution.Classes[other].Active > halfFull*float64(limit) {
			return true
		}
		for k := range stations {
			places := float64(s.queues[k].Copies() * s.queues[k].Limit)
			if places > 0 && class.Demands[k] == 0 && s.net.Classes[other].Demands[k] > 0 && s.layers[k].jobs > halfFull*places {
				return true
			}
		}
		return false
	}
	for other := range s.net.Classes {
		for k := range stations {
			if other != c && solution.Stations[k].Utilization > busy && class.Demands[k] > 0 && s.net.Classes[other].Demands[k] > 0 && holdsPlaces(other) {
				return true
			}
		}
	}
	return false
}

// tightLimit finds the layer at which class c waits longest for admission, if it
// waits long in all, and that layer is tangled or not the only one to make jobs wait.
func (s *state) tightLimit(c int) (tightest int, ok bool) {
	tightest = len(s.queues) + c
	whole := s.stay(tightest, c)
	longest, sum, limits := whole.wait, whole.wait, 0
	for at := range s.layers {
		if s.layers[at].queued > negligibleWait {
			limits++
		}
		if at < len(s.queues) {
			wait := s.net.Classes[c].Visits[at] * s.stay(at, c).wait
			if sum += wait; wait > longest {
				tightest, longest = at, wait
			}
		}
	}
	return tightest, sum > longWait*whole.total.Mean && (limits > 1 || s.layers[tightest].isTangled)
}
