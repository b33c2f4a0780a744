package planner

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/headroom/headroom/planner/internal/bounds"
	"github.com/headroom/headroom/planner/internal/grid"
)

// All by judgement.
const (
	firstPrice  = 64.0 // times the cost: what a unit of strain is worth in the first sweep
	priceSweeps = 14   // each at half the price of the last
	nearOptions = 10   // cheaper choices for one resource that are solved at a time
	strainPower = 4    // of each target's ratio, so that the tightest count most
)

// A descent makes a configuration that meets the targets cheaper, one resource at a
// time. It takes first the savings that strain the targets least, by lowering a price
// on that strain (Everett, Operations Research 11(3), 1963). It proves nothing.
type descent struct {
	optimizer
	goal    *goal
	targets []bounds.Target
}

// descend leaves what it finds as the evaluator's incumbent. The objective must be the least cost.
func (opt optimizer) descend(ctx context.Context, g *goal) (err error) {
	space := opt.bounder.space
	if _, err := opt.evaluator.evaluate(ctx, []probe{{point: space.strongest()}}); err != nil || opt.evaluator.incumbent == nil {
		return err
	}
	d, at := descent{opt, g, opt.tree(g).targets}, opt.evaluator.incumbent
	var owners []string
	for _, a := range space.axes {
		if !slices.Contains(owners, a.address.Owner) {
			owners = append(owners, a.address.Owner)
		}
	}
	for sweep := range priceSweeps {
		price := math.Ldexp(firstPrice*at.cost(), -sweep)
		if sweep == priceSweeps-1 {
			price = 0
		}
		for _, owner := range owners {
			if at, err = d.trim(ctx, at, owner, price); err != nil {
				return err
			}
		}
	}
	return nil
}

// trim changes the settings of one owner for as long as that pays at a price.
func (d descent) trim(ctx context.Context, at *outcome, owner string, price float64) (*outcome, error) {
	options := d.options(at, owner)
	for from := (*outcome)(nil); from != at; {
		from = at
		var probes []probe
		for _, o := range options {
			if o.cost <= from.cost() && o.box.Low != from.point && len(probes) < nearOptions {
				probes = append(probes, probe{point: o.box.Low})
			}
		}
		found, err := d.evaluator.evaluate(ctx, probes)
		if err != nil {
			return nil, err
		}
		for _, p := range probes {
			if o := found[p]; d.goal.qualifies(o) && o.cost()+price*d.strain(o) < at.cost()+price*d.strain(at) {
				at = o
			}
		}
	}
	return at, nil
}

// options lists the points that differ from one only in an owner's settings, cost no more, and may qualify. The dearest come first.
func (d descent) options(from *outcome, owner string) (options []node) {
	boxes := []grid.Box{d.bounder.space.fixing(from.point, func(a *axis) bool { return a.address.Owner != owner })}
	for len(boxes) > 0 {
		box := boxes[len(boxes)-1]
		boxes = boxes[:len(boxes)-1]
		switch e, possible := d.bounder.enclose(box, d.targets); {
		case !possible || e.low.at(0, costColumn) > from.cost():
		case box.Single():
			options = append(options, node{cost: e.low.at(0, costColumn), box: box})
		default:
			halves := d.bounder.split(box)
			boxes = append(boxes, halves[:]...)
		}
	}
	slices.SortStableFunc(options, func(a, b node) int { return cmp.Compare(b.cost, a.cost) })
	return options
}

// strain grows as a configuration nears its targets.
func (d descent) strain(o *outcome) (strain float64) {
	for _, c := range d.goal.constraints {
		strain += math.Pow(exactly(o.values).worstRatio(c), strainPower)
	}
	return strain
}

// thenSolved goes on, once a ranking has used its effort, with the best of those that
// happen to have been solved. It then sets stopped, since better ones may lie between.
func thenSolved(proven ranking, e *evaluator, g *goal, stopped *error) ranking {
	return func(yield func(*outcome, error) bool) {
		seen := map[grid.Point]bool{}
		for o, err := range proven {
			if errors.Is(err, errEffort) {
				*stopped = err
				break
			}
			if !yield(o, err) || err != nil {
				return
			}
			seen[o.point] = true
		}
		if *stopped == nil {
			return
		}
		rest := slices.DeleteFunc(e.solvedIn(g.box), func(o *outcome) bool { return seen[o.point] || !g.qualifies(o) })
		slices.SortFunc(rest, func(a, b *outcome) int {
			x, _ := g.leaf(a)
			y, _ := g.leaf(b)
			return g.compare(x, y)
		})
		for _, o := range rest {
			if !yield(o, nil) {
				return
			}
		}
	}
}
