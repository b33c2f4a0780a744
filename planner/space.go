package planner

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/grid"
)

const (
	maxSpace    = 1e15 // configurations, which a float64 still counts exactly
	tunedDigits = 6    // of a continuous setting, as models.Field.FormatValue keeps

	// By judgement:
	mostSteps   = 64   // through one continuous range before it is tuned, and a quarter as many for each further one
	fewestSteps = 8    // however many ranges there are
	zeroShift   = 1000 // a range from 0 is stepped through as if it began at one such part of its width
	nearWords   = 64   // entries on either side of a word that are its neighbours
	nearStrides = 24   // a number's neighbours are one such part of its place on the axis away
)

// An axis is one setting that the search may choose.
type axis struct {
	address    models.Address
	values     []models.Value // numbers in rising order, or words as listed
	continuous bool           // any number between the ends will do; values is a sample
}

func (a *axis) isWord() bool              { return a.values[0].Word != "" }
func (a *axis) last() int                 { return len(a.values) - 1 }
func (a *axis) number(choice int) float64 { return a.values[choice].Number }

func (a *axis) setting(choice int) models.Setting {
	return models.Setting{Address: a.address, Value: a.values[choice]}
}

// A space is every configuration that a question allows. A catalogue is its first axis.
type space struct {
	grid.Grid
	axes     []axis
	machines []Machine
}

func newSpace(site *models.Site, ranges []models.Range, machines []Machine) (*space, error) {
	s := &space{machines: machines}
	if len(machines) > 0 {
		catalogue := axis{address: models.Address{Field: models.Machine}}
		for _, m := range machines {
			catalogue.values = append(catalogue.values, models.Value{Word: m.Name})
		}
		s.axes = append(s.axes, catalogue)
	}
	for _, r := range ranges {
		a, err := newAxis(r, stepsPerRange(ranges))
		if err != nil {
			return s, fmt.Errorf("search: %w", err)
		}
		s.axes = append(s.axes, a)
	}
	size, lengths := 1.0, make([]int, len(s.axes))
	for i := range s.axes {
		lengths[i] = len(s.axes[i].values)
		size *= float64(lengths[i])
	}
	if size > maxSpace {
		return s, tooLarge(size, maxSpace, "")
	}
	s.Grid = grid.New(lengths)
	return s, s.check(site)
}

func tooLarge(size, limit float64, condition string) error {
	return fmt.Errorf("the search is too large: it has %s configurations, and the limit%s is %s; narrow a range, or step through it as in 1..1024:x2",
		models.Count.Format(size), condition, models.Count.Format(limit))
}

func stepsPerRange(ranges []models.Range) int {
	steps := 4 * mostSteps
	for _, r := range ranges {
		if r.Continuous() {
			steps = max(steps/4, fewestSteps)
		}
	}
	return steps
}

func newAxis(r models.Range, steps int) (axis, error) {
	a := axis{address: r.Address, continuous: r.Continuous()}
	if a.continuous {
		for i := range steps + 1 {
			a.values = append(a.values, models.Value{Number: between(r.From, r.To, float64(i)/float64(steps))})
		}
		a.values = slices.Compact(a.values)
		return a, nil
	}
	values, err := r.Values()
	if err != nil {
		return a, err
	}
	if len(values) == 0 {
		return a, fmt.Errorf("%s has no values", r.Address)
	}
	seen := map[models.Value]bool{}
	for _, v := range values {
		if !seen[v] {
			seen[v], a.values = true, append(a.values, v)
		}
	}
	slices.SortStableFunc(a.values, func(v, w models.Value) int { return cmp.Compare(v.Number, w.Number) })
	return a, nil
}

// between goes from low to high in equal ratios as share goes from 0 to 1.
func between(low, high, share float64) float64 {
	shift := 0.0
	if low <= 0 {
		shift = (high-low)/zeroShift - low
	}
	x := (low+shift)*math.Pow((high+shift)/(low+shift), share) - shift
	return min(max(roundTo(x, tunedDigits), low), high)
}

// check tries every word and both ends of every range, so that a bad value is
// refused whether or not the search would have come across it.
func (s *space) check(site *models.Site) error {
	for _, p := range slices.Insert(s.withEachWord(0), 1, s.Whole().High) {
		if err := checkSettings(site, s.settings(choice{point: p})...); err != nil {
			return fmt.Errorf("search: %w", err)
		}
	}
	return nil
}

// withEachWord lists p, and then p with each other word in turn.
func (s *space) withEachWord(p grid.Point) []grid.Point {
	points := []grid.Point{p}
	for i, a := range s.axes {
		for choice := 0; a.isWord() && choice <= a.last(); choice++ {
			if choice != s.At(p, i) {
				points = append(points, s.Move(p, i, choice))
			}
		}
	}
	return points
}

// A choice is a point of the space, with any settings that were tuned off its grid and any rates that balance its load.
type choice struct {
	point        grid.Point
	tuned, rates []models.Setting
}

func (c choice) with(s models.Setting) choice {
	return choice{c.point, append(slices.Clip(c.tuned), s), c.rates}
}

func (s *space) settings(c choice) []models.Setting {
	settings := make([]models.Setting, 0, len(s.axes)+len(c.tuned)+len(c.rates))
	for i := range s.axes {
		if a := &s.axes[i]; a.address.Field == models.Machine {
			settings = append(settings, s.machine(c.point).Set...)
		} else {
			settings = append(settings, a.setting(s.At(c.point, i)))
		}
	}
	return append(append(settings, c.tuned...), c.rates...)
}

// numberOn is the value that a choice has on an axis, after tuning.
func (s *space) numberOn(c choice, i int) float64 {
	for _, tuned := range c.tuned {
		if tuned.Address == s.axes[i].address {
			return tuned.Value.Number
		}
	}
	return s.axes[i].number(s.At(c.point, i))
}

// machine is the zero Machine if there is no catalogue.
func (s *space) machine(p grid.Point) Machine {
	if len(s.machines) == 0 {
		return Machine{}
	}
	return s.machines[s.At(p, 0)]
}

func (s *space) isContinuous() bool {
	return slices.ContainsFunc(s.axes, func(a axis) bool { return a.continuous })
}

func (s *space) searches(setting models.Address) bool {
	return slices.ContainsFunc(s.axes, func(a axis) bool { return overrides(a.address, setting) })
}

// fixing narrows the space to p's value on the axes that are picked.
func (s *space) fixing(p grid.Point, picked func(*axis) bool) grid.Box {
	box := s.Whole()
	for i := range s.axes {
		if picked(&s.axes[i]) {
			box = grid.Box{Low: s.Move(box.Low, i, s.At(p, i)), High: s.Move(box.High, i, s.At(p, i))}
		}
	}
	return box
}

// neighbours lists the points a stride away on each axis of the box, and those with another word.
func (s *space) neighbours(p grid.Point, box grid.Box) (probes []probe) {
	for i, a := range s.axes {
		at := s.At(p, i)
		stride := max(1, at/nearStrides)
		reach := stride
		if a.isWord() {
			stride, reach = 1, nearWords
		}
		for choice := at - reach; choice <= at+reach; choice += stride {
			if choice != at && choice >= s.At(box.Low, i) && choice <= s.At(box.High, i) {
				probes = append(probes, probe{point: s.Move(p, i, choice)})
			}
		}
	}
	return probes
}

// strongest is the point with the most of everything that helps, on the dearest machine.
func (s *space) strongest() (p grid.Point) {
	for i, a := range s.axes {
		if !a.isWord() && !isWeakening(a.address.Field) {
			p = s.Move(p, i, a.last())
		}
	}
	for m := range s.machines {
		if s.machines[m].Cost > s.machine(p).Cost {
			p = s.Move(p, 0, m)
		}
	}
	return p
}

// roundTo keeps significant digits. It never reverses the order of two numbers.
func roundTo(x float64, digits int) float64 {
	if size := math.Abs(x); !(size > 1e-200 && size < 1e200) {
		return x
	}
	exponent := digits - 1 - int(math.Floor(math.Log10(math.Abs(x))))
	if exponent < 0 {
		return math.Round(x/math.Pow10(-exponent)) * math.Pow10(-exponent)
	}
	return math.Round(x*math.Pow10(exponent)) / math.Pow10(exponent)
}
