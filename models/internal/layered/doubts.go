package layered

import (
	"slices"

	"github.com/headroom/headroom/models/internal/network"
)

// doubts names what the formulas are known to get wrong, or were never tried on.
func doubts(views []view, solution *network.Solution) (all []network.Doubt) {
	for c, v := range views {
		for _, d := range v.doubts(c, solution) {
			if !slices.Contains(all, d) {
				all = append(all, d)
			}
		}
	}
	return all
}

func (v view) doubts(c int, solution *network.Solution) (all []network.Doubt) {
	class, solved := &v.net.Classes[c], &solution.Classes[c]
	doubt := func(holds bool, kind network.DoubtKind, index int) {
		if holds {
			all = append(all, network.Doubt{Kind: kind, Index: index})
		}
	}
	top := len(v.queues) + c
	whole := v.stay(top, c)
	waits := 1 - v.paths[c].bare[len(v.queues)].mean/solved.Response
	doubt(v.unsettled, network.NotConverged, 0)
	doubt(class.CV > mostVariability && waits > noticeable, network.UntestedVariability, c)
	doubt(!class.Open && v.swing(c) > mostSwing, network.UsersInBursts, c)
	doubt(whole.wait > longWait*whole.total.Mean && v.layers[top].isTangled, network.TightClassLimit, c)
	for k := range v.queues {
		if class.Demands[k] == 0 {
			continue
		}
		q, wait := &v.queues[k], class.Visits[k]*v.stay(k, c).wait
		doubt(wait > longWait*whole.total.Mean && v.layers[k].isTangled, network.TightPool, k)
		doubt(!class.Open && q.throttle != nil && solution.Stations[k].Utilization > oftenThrottled && q.size < shortVisit*network.Period, network.UsersThrottled, k)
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

