package planner

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/grid"
)

const maxSpace = 1e15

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

func newSpace(site *models.Site, q *Question) (space, error) {
	s := space{machines: q.Machines}
	if len(q.Machines) > 0 {
		catalogue := axis{address: models.Address{Field: models.Machine}}
		for _, m := range q.Machines {
			catalogue.values = append(catalogue.values, models.Value{Word: m.Name})
		}
		s.axes = append(s.axes, catalogue)
	}
	for _, r := range q.Search {
		a, err := newAxis(r, samplesPerRange(q.Search))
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

// samplesPerRange is how finely continuous ranges are searched before they are tuned.
func samplesPerRange(ranges []models.Range) int {
	samples := 256
	for _, r := range ranges {
		if r.Continuous() {
			samples = max(samples/4, 8)
		}
	}
	return samples
}

func newAxis(r models.Range, samples int) (axis, error) {
	a := axis{address: r.Address, continuous: r.Continuous()}
	if a.continuous {
		for i := range samples + 1 {
			a.values = append(a.values, models.Value{Number: between(r.From, r.To, float64(i)/float64(samples))})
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

const tunedDigits = 6

// between goes from low to high in equal ratios as share goes from 0 to 1.
func between(low, high, share float64) float64 {
	shift := 0.0
	if low <= 0 {
		shift = (high-low)/1000 - low
	}
	x := (low+shift)*math.Pow((high+shift)/(low+shift), share) - shift
	return min(max(roundTo(x, tunedDigits), low), high)
}

// check tries every word and both ends of every range, so that a bad value is
// refused whether or not the search would have come across it.
func (s *space) check(site *models.Site) error {
	points := []grid.Point{0, s.Whole().High}
	for i := range s.axes {
		for choice := 1; s.axes[i].isWord() && choice < s.axes[i].last(); choice++ {
			points = append(points, s.Move(0, i, choice))
		}
	}
	for _, p := range points {
		if err := checkSettings(site, s.settings(choice{point: p})...); err != nil {
			return fmt.Errorf("search: %w", err)
		}
	}
	return nil
}

// A choice is a point of the space, with any settings that were tuned off its grid.
type choice struct {
	point grid.Point
	tuned []models.Setting
}

func (s *space) settings(c choice) []models.Setting {
	settings := make([]models.Setting, 0, len(s.axes)+len(c.tuned))
	for i := range s.axes {
		if a := &s.axes[i]; a.address.Field == models.Machine {
			settings = append(settings, s.machine(c.point).Set...)
		} else {
			settings = append(settings, a.setting(s.At(c.point, i)))
		}
	}
	return append(settings, c.tuned...)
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
