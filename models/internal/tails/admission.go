package tails

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/network"
)

// admission is the wait of class c behind its limit, or nil if there is none.
func (m *model) admission(c int) *line {
	class, solved := &m.net.Classes[c], &m.solution.Classes[c]
	if class.Limit == 0 || !(solved.Waiting > 0 && solved.Throughput > 0) {
		return nil
	}
	var confined float64
	if !class.Open {
		confined = min((solved.Active+solved.Waiting)/class.Population, 1)
	}
	var service moments
	service.add(1, 1, m.workSCV(c))
	residual, _ := service.gap(0)
	_, scv := service.gap(confined)
	// With one place the first gap is a residual service, and with very many a
	// whole one. The weight between them is fitted to simulations.
	const weight = 0.7
	return newLine(arrivalCrowd(class, solved), class.Limit, solved.Waiting/solved.Throughput, scv, 1+weight*(residual-1))
}

// workSCV is the squared coefficient of variation of the work at a station,
// averaged over the class's time inside.
func (m *model) workSCV(c int) float64 {
	g := &m.groups[c]
	var sum, weights float64
	for _, l := range g.legs {
		for at, visit := range l.Visits {
			weight := g.residence[visit.Station] * g.residence[visit.Station]
			sum += weight * l.workSCV(at, g.class.CV)
			weights += weight
		}
	}
	return sum / max(weights, 1e-300)
}

// arrivalCrowd is the number of its own class that an arriving job finds.
func arrivalCrowd(class *network.Class, solved *network.ClassSolution) *crowd {
	switch {
	case !class.Open && class.Think == 0:
		whole, fraction := math.Modf(max(class.Population, 1))
		return &crowd{first: int(whole) - 1, stride: 1, p: []float64{1 - fraction, fraction}}
	case solved.Present == nil:
		return poolCrowd(class, solved)
	}
	c := &crowd{stride: 1, p: slices.Clone(solved.Present)}
	if !class.Open {
		for n := range c.p {
			c.p[n] *= max(class.Population-float64(n), 0)
		}
	}
	sum := floats.Sum(c.p)
	if !(sum > 0) {
		return poolCrowd(class, solved)
	}
	floats.Scale(1/sum, c.p)
	return c
}

// poolCrowd takes the places under the limit for the units of a channel.
func poolCrowd(class *network.Class, solved *network.ClassSolution) *crowd {
	present := solved.Active + solved.Waiting
	f := feed{openLoad: solved.Active, openJobs: present}
	if !class.Open {
		others := 1 - 1/class.Population
		f = feed{population: class.Population - 1, closedLoad: others * solved.Active, closedJobs: others * present}
	}
	return f.crowd(&network.Station{Discipline: network.FCFS, Units: class.Limit}, present/solved.Active)
}

// A fullness describes a class while it is at its limit.
type fullness struct {
	residence float64 // mean time inside, were it to stay at its limit
	lasting   float64 // how much of that a job that has waited still feels, from 0 to 1
}

// fullness takes the rates of departure from the balance of flow in the
// distribution of jobs present. Without that distribution it gives zeros.
func (m *model) fullness(c int) fullness {
	class, solved := &m.net.Classes[c], &m.solution.Classes[c]
	if len(solved.Present) <= class.Limit || !class.Open && class.Think == 0 {
		return fullness{}
	}
	flow := func(n int) float64 { // from n jobs to n+1
		if class.Open {
			return class.Rate * solved.Present[n]
		}
		return max(class.Population-float64(n), 0) / class.Think * solved.Present[n]
	}
	var full, departures, above, variance, memory float64
	for n := len(solved.Present) - 1; n >= 0; n-- {
		if n >= class.Limit {
			full, departures = full+solved.Present[n], departures+flow(n-1)
		}
		deviation := float64(min(n, class.Limit)) - solved.Active
		variance += solved.Present[n] * deviation * deviation
		if above += solved.Present[n] * deviation; n > 0 && flow(n-1) > 1e-12*solved.Throughput {
			memory += above * above / flow(n-1)
		}
	}
	if departures == 0 || memory == 0 {
		return fullness{}
	}
	residence, scv := float64(class.Limit)*full/departures, m.workSCV(c)
	// Even jobs mix faster, by 2/(1 + scv). The queue at the limit fades about
	// half as fast as the number admitted does on average.
	u := residence / (memory / variance * (1 + scv))
	return fullness{residence, faded(u, scv) / u}
}

// scenarios tells apart the jobs that wait long for admission, briefly, or not
// at all. The longer the wait, the longer the class stays at its limit
// afterwards, and the more the job is delayed inside.
func (m *model) scenarios(c int, admission *line) []scenario {
	const long = 0.3 // share of the jobs that wait
	own, atLimit := m.groups[c], m.fullness(c)
	limit, waits := float64(own.class.Limit), min(admission.chance(), 1)
	inside := floats.Sum(own.residence)
	var excess float64 // delay at the limit over the mean delay, less 1
	if delay := inside - floats.Sum(own.class.Demands); delay > 1e-6*inside && atLimit.lasting > 0 {
		excess = max(min((atLimit.residence-inside)/delay, (1/waits-1)/atLimit.lasting), 0)
	}
	waited := func(from, to, lasting float64) scenario {
		full, spare := own.delayed(1+lasting*excess), (1-lasting)*max(limit-own.flow*inside, 0)
		full.population, full.slack = limit, spare*(1+spare)
		full.flow = (limit - spare) / floats.Sum(full.residence)
		return scenario{waits * (to - from), admission.part(from, to), m.journey(c, full)}
	}
	longest := min(atLimit.lasting/long, 1)
	cases := []scenario{waited(1-long, 1, longest), waited(0, 1-long, (atLimit.lasting-long*longest)/(1-long))}
	if waits < 1-1e-9 {
		cases = append(cases, scenario{1 - waits, nil, m.journey(c, own.delayed(1-waits*atLimit.lasting*excess/(1-waits)))})
	}
	return cases
}
