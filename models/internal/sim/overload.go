package sim

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/models/internal/network"
)

// overworked lists the stations that are sent more work than they can do at
// their best. Those need no simulation, which cannot tell a load of 1 from 0.999.
func (e *experiment) overworked() (overloads []network.Overload) {
	work := make([]float64, len(e.net.Stations))
	for i := range e.streams {
		for k, demand := range e.streams[i].Demands {
			work[k] += e.streams[i].Rate * demand
			if station := &e.net.Stations[k]; station.Host != network.NoHost && len(station.Rates) == 0 {
				work[station.Host] += e.streams[i].Rate * demand
			}
		}
	}
	for k := range e.net.Stations {
		if station := &e.net.Stations[k]; station.Discipline != network.Delay {
			capacity := bestRate(station) * float64(station.Copies()*station.Queues())
			if station.Host != network.NoHost {
				capacity *= slices.Max(append([]float64{1}, e.net.Stations[station.Host].Rates...))
			}
			if load := work[k] / capacity; load > 1-1e-12 {
				overloads = append(overloads, network.Overload{Name: station.Name, Load: max(load, 1)})
			}
		}
	}
	return overloads
}

func bestRate(station *network.Station) float64 {
	if station.Quota > 0 {
		unmetered, perUnit := *station, 1.0
		unmetered.Quota = 0
		for i, rate := range station.Rates {
			perUnit = max(perUnit, rate/float64(min(i+1, station.Units)))
		}
		return min(bestRate(&unmetered), station.Quota*perUnit)
	}
	if len(station.Rates) > 0 {
		return slices.Max(station.Rates)
	}
	units := station.Units / station.Queues()
	if station.Thrashing > 0 {
		return float64(units)
	}
	return max(station.Rate(1), station.Rate(units))
}

// measureBacklog counts the jobs at each station, then behind the limit of each
// stream and of each station, that the closed populations cannot account for.
func (r *run) measureBacklog(users int) []float64 {
	backlog := make([]float64, 0, 2*len(r.stations)+len(r.sources))
	for _, queues := range r.stations {
		jobs := -users
		for i := range queues {
			jobs += len(queues[i].serving.tasks)
			if queues[i].Discipline == network.FCFS || queues[i].Discipline == network.Lock {
				jobs += queues[i].present - len(queues[i].serving.tasks)
			}
		}
		backlog = append(backlog, float64(max(jobs-queues[0].Units, 0)))
	}
	for i := range r.sources {
		var jobs int
		if s := &r.sources[i]; s.Open && s.Limit > 0 {
			jobs = max(s.present-s.Limit, 0)
		}
		backlog = append(backlog, float64(jobs))
	}
	for _, b := range r.balancers {
		jobs := -users
		for i := range b.replicas {
			if at := &b.replicas[i]; at.Limit > 0 {
				jobs += max(at.present-at.Limit, 0)
			}
		}
		backlog = append(backlog, float64(max(jobs, 0)))
	}
	return backlog
}

// crowded lists the places whose backlog has used up a replication's room.
func (e *experiment) crowded() ([]network.Overload, error) {
	for v := range e.variants {
		for i := range Replications {
			r := &e.variants[v].replications[i]
			if r.room > 0 {
				continue
			}
			place := floats.MaxIdx(r.backlog)
			if e.isDelay(place) {
				return nil, fmt.Errorf("%s holds more jobs at once than can be simulated; use the method auto", e.net.Stations[place].Name)
			}
			if !e.sawBursts() {
				return nil, errors.New("a burst leaves more jobs waiting than can be simulated; use the method auto")
			}
			return []network.Overload{e.overload(place, sum(r.kept...))}, nil
		}
	}
	return nil, nil
}

// growing lists the places whose backlog grows in all replications alike, and
// in proportion to time. Just short of overload it grows as the root of time,
// by 0.41 of itself in a round, and erratically.
func (e *experiment) growing() []network.Overload {
	const (
		steady   = 2   // mean growth over its standard deviation
		linear   = 0.7 // growth over the backlog before it
		smallest = 100
	)
	for v := range e.variants {
		var overloads []network.Overload
		replications := &e.variants[v].replications
		for place := range replications[0].backlog {
			var growth [Replications]float64
			var last [Replications]*tally
			var before float64
			for i := range replications {
				r := &replications[i]
				growth[i], last[i] = r.backlog[place]-r.earlier[place], r.kept[keptRounds-1]
				before += r.earlier[place] / Replications
			}
			if mean, deviation := stat.MeanStdDev(growth[:], nil); mean > max(steady*deviation, linear*before, smallest) && !e.isDelay(place) {
				overloads = append(overloads, e.overload(place, sum(last[:]...)))
			}
		}
		if overloads != nil {
			return overloads
		}
	}
	return nil
}

func (e *experiment) isDelay(place int) bool {
	return place < len(e.net.Stations) && e.net.Stations[place].Discipline == network.Delay
}

// overload takes the load of a place to be the jobs that came over those that left.
func (e *experiment) overload(place int, t *tally) network.Overload {
	load := func(i int) float64 { return max(t.streams[i].arrivals/max(t.streams[i].completions, 1), 1) }
	c := place - len(e.net.Stations)
	if c >= len(e.streams) {
		place = c - len(e.streams)
	} else if c >= 0 {
		return network.Overload{Name: e.streams[c].Name, IsLimit: true, Load: load(c)}
	}
	overload := network.Overload{Name: e.net.Stations[place].Name, IsLimit: c >= 0, Load: 1}
	for i := range e.streams {
		if e.streams[i].Open && t.streams[i].residence[place] > 0 {
			overload.Load = max(overload.Load, load(i))
		}
	}
	return overload
}
