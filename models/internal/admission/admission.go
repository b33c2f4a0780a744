// Package admission solves a product-form network whose classes may each admit
// only so many jobs at once, and keep the others waiting outside.
//
// It assumes that the admitted jobs settle into their steady state between one
// admission or departure and the next (Courtois, Decomposability, 1977). That
// is exact for one class at one center with exponential service.
package admission

import (
	"context"
	"slices"

	"github.com/headroom/headroom/models/internal/productform"
)

// A Problem is a network with limits.
type Problem struct {
	Model  *productform.Model
	Limits []float64 // by class: 0 admits all, and a fraction mixes its two neighbours
	Effort productform.Effort

	// Dispersion is the variance over the mean of the departures of class c in a
	// long time at its limit, if its pace depends on the centers in these shares.
	// It is 1 for a Poisson stream. A problem without limits may leave it nil.
	Dispersion func(c int, shares []float64) float64

	// Memory, if not nil, lets a problem start from the last one that was like it.
	Memory *Memory
}

// Joint reports whether a limit keeps a queue while several classes come and
// go, which takes longest to solve.
func (p *Problem) Joint() bool {
	limited, varying := p.survey()
	return len(limited) > 0 && varying > 1
}

// An Outcome is a steady state. If there are Overloads, it is the one with
// those classes held at their limits.
type Outcome struct {
	productform.Means
	Queues    []Queue // by class
	Overloads []Overload
	Exact     bool // the admitted jobs' steady states were found exactly
	Rough     bool // the classes delay each other more than the method could follow
}

// A Queue describes the jobs that a limit keeps out.
type Queue struct {
	Waiting  float64   // mean number
	Present  []float64 // the probability of 0, 1, … jobs admitted or waiting; may be nil
	Collapse float64   // the chance of so many being admitted that the class no longer keeps up
}

// An Overload is an open class that arrives faster than it completes at its limit.
type Overload struct {
	Class int
	Load  float64
}

// Solve finds the steady state. No center may be saturated by open work.
func (p *Problem) Solve(ctx context.Context) (Outcome, error) {
	outcomes, err := p.solve(ctx, 0, []float64{p.Model.Classes[0].Population})
	if err != nil {
		return Outcome{}, err
	}
	return outcomes[0], nil
}

// Sweep solves for each population of a closed class, from one recursion where it can.
func (p *Problem) Sweep(ctx context.Context, class int, populations []float64) ([]Outcome, error) {
	if p.with(class, slices.Max(populations)).shareable(class, populations) {
		return p.solve(ctx, class, populations)
	}
	var outcomes []Outcome
	for i := range populations {
		one, err := p.solve(ctx, class, populations[i:i+1])
		if err != nil {
			return nil, err
		}
		outcomes = append(outcomes, one...)
	}
	return outcomes, nil
}

// shareable reports whether all populations would be solved by the same exact recursion.
func (p *Problem) shareable(class int, populations []float64) bool {
	limited, varying := p.survey()
	switch {
	case len(limited) == 0:
		return (p.Limits[class] == 0 || varying <= 1) && productform.Affordable(p.Model, points(newGate(p, class), p.point(), populations), p.Effort)
	case limited[0] == class && varying == 1:
		return p.exactCurve(class)
	}
	return false
}

// solve chooses the method.
func (p *Problem) solve(ctx context.Context, class int, populations []float64) ([]Outcome, error) {
	p = p.with(class, slices.Max(populations))
	limited, varying := p.survey()
	switch {
	case len(limited) == 0:
		return p.solveUnlimited(ctx, points(newGate(p, class), p.point(), populations))
	case varying == 1 && limited[0] == class:
		return p.solveLine(ctx, class, populations)
	case varying == 1:
		return p.solveLine(ctx, limited[0], []float64{p.Model.Classes[limited[0]].Population})
	}
	outcome, err := p.solveSeveral(ctx, limited)
	return []Outcome{outcome}, err
}

func (p *Problem) with(class int, population float64) *Problem {
	if p.Model.Classes[class].Population == population {
		return p
	}
	changed := *p
	changed.Model = p.Model.WithClasses()
	changed.Model.Classes[class].Population = population
	return &changed
}

// varies reports whether the number of the class's jobs in the system changes.
func varies(class *productform.Class) bool {
	return class.Open && class.Rate > 0 || !class.Open && class.Population > 0 && class.Think > 0
}

// survey lists the classes whose limits need a queue, and counts all that vary.
func (p *Problem) survey() (limited []int, varying int) {
	for c := range p.Model.Classes {
		if varies(&p.Model.Classes[c]) {
			varying++
		}
	}
	for c, limit := range p.Limits {
		class := &p.Model.Classes[c]
		if limit == 0 || !varies(class) || slices.Max(class.Demands) == 0 {
			continue
		}
		// A limit that cannot be reached is solved only for its distribution, if that is cheap.
		if class.Open || class.Population > limit || varying == 1 && p.exactCurve(c) {
			limited = append(limited, c)
		}
	}
	return limited, varying
}

// point gives the jobs admitted if all are present.
func (p *Problem) point() []float64 {
	point := make([]float64, len(p.Limits))
	for c := range point {
		point[c] = newGate(p, c).admitted(p.Model.Classes[c].Population)
	}
	return point
}

// exactCurve reports whether the class's curve can be exact, if no other has a queue.
func (p *Problem) exactCurve(class int) bool {
	g := newGate(p, class)
	top := g.mostPresent()
	return top <= maxLevels && productform.Affordable(p.inside(class), points(g, p.point(), levels(top, true)), p.Effort)
}

// solveLine solves for each population of the only class that varies.
func (p *Problem) solveLine(ctx context.Context, class int, populations []float64) ([]Outcome, error) {
	v, err := newCurve(ctx, newGate(p, class), p.inside(class), p.point(), p.Effort)
	if err != nil {
		return nil, err
	}
	return v.follow(p.Model, populations), nil
}

func (p *Problem) solveUnlimited(ctx context.Context, points [][]float64) ([]Outcome, error) {
	means, exact, err := productform.Solve(ctx, p.Model, points, p.Effort)
	outcomes := make([]Outcome, len(means))
	for i := range means {
		outcomes[i] = Outcome{Means: means[i], Queues: make([]Queue, len(p.Limits)), Exact: exact}
	}
	return outcomes, err
}

// inside returns the model in which the given classes have only their admitted jobs.
func (p *Problem) inside(classes ...int) *productform.Model {
	m := p.Model.WithClasses()
	for _, c := range classes {
		m.Classes[c] = productform.Class{Demands: m.Classes[c].Demands}
	}
	return m
}
