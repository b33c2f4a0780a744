package analytic

import (
	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/route"
)

// moments describe the service at a first-come station. The times are means over
// the work, in which long visits count for more.
type moments struct {
	visit    float64 // length of a visit
	residual float64 // what is left of a visit when a job arrives
	stay     float64 // service that a job needs in all

	visitsPerWork float64

	// shares gives each class's wait over that in the product form, where waits
	// are in proportion to demands. In truth all requests wait alike, and the work
	// in the queue is conserved. mixing is their mean over the work.
	shares []float64
	mixing float64
}

// visitLength is the mean length of a visit of class c to station k, which has the given shortest visit.
func visitLength(net *network.Network, c, k int, shortest float64) float64 {
	if net.Stations[k].Discipline == network.FCFS {
		return shortest
	}
	return net.Classes[c].Demands[k] / net.Classes[c].Visits[k]
}

// momentsAt describes a station that some class uses. Without any load, the classes count alike.
//
// A holder that shares its processor keeps a lock for longer than its work, so
// the lock is taken to be busy for at least the share of its time that is queued.
func momentsAt(net *network.Network, k int, throughputs []float64, queued float64) moments {
	const idle = 1e-100 // jobs per second of a class without any
	station, shortest := &net.Stations[k], route.ShortestVisit(net, k)
	u := moments{shares: ones(len(net.Classes)), mixing: 1}
	works := make([]float64, len(net.Classes))
	for c := range works {
		works[c] = max(throughputs[c], idle) * net.Classes[c].Demands[k]
	}
	work := station.Background + floats.Sum(works)
	add := func(share, length, demand, cv float64) {
		u.visit += share * length
		u.residual += share * length * (1 + cv*cv) / 2
		u.stay += share * max(demand, length)
		u.visitsPerWork += share / length
	}
	for c, class := range net.Classes {
		if works[c] > 0 {
			add(works[c]/work, visitLength(net, c, k, shortest), class.Demands[k], class.CV)
		}
	}
	if station.Background > 0 {
		add(station.Background/work, shortest, 0, 1)
	}
	if station.Discipline != network.Lock {
		return u
	}
	busy := min(max(work/float64(station.Units), queued), 1)
	var demands, requests float64
	for c, class := range net.Classes {
		if works[c] > 0 {
			waits := freshRequests(net, c, k, busy, u.residual)
			demands, requests = demands+works[c]*class.Demands[k], requests+works[c]*waits
			u.shares[c] = waits / class.Demands[k]
		}
	}
	for c := range works {
		if works[c] > 0 {
			u.shares[c] *= demands / requests
		}
	}
	u.mixing = floats.Dot(works, u.shares) / floats.Sum(works)
	return u
}

// freshRequests counts a job's requests for a lock by their chance of a wait.
// One that it has just held is still free, unless others queued behind it or
// have had the time to come.
func freshRequests(net *network.Network, c, k int, busy, residual float64) float64 {
	class, station := &net.Classes[c], &net.Stations[k]
	visits, units := class.Visits[k], float64(station.Units)
	if visits <= 1 {
		return visits
	}
	away := class.Demands[k]
	if class.Routing != nil {
		away = floats.Sum(class.Demands)
	} else if station.Host != network.NoHost {
		away += class.Demands[station.Host]
	}
	away /= visits
	distinct := visits * units / (visits + units - 1)
	return distinct + (visits-distinct)*(busy+(1-busy)*away/(away+residual))
}
