package models

import (
	"errors"
	"fmt"
	"math"
	"strings"
)

// A Range is the values that a setting takes in a sweep or a search: a List,
// or the numbers From to To.
type Range struct {
	Address  Address
	List     []Value
	From, To float64
	Step     float64 // added each time; with no Factor either, see [Range.Continuous]
	Factor   float64 // multiplies each time, instead of Step
}

// maxRangeValues bounds one range; sweeps and searches also bound the product of theirs.
const maxRangeValues = 100_000

// ParseRange reads an address and a range: 1..32, 0.5..2:0.25 (a step),
// 1..64:x2 (a factor), or values divided by commas.
func ParseRange(address, text string) (Range, error) {
	a, err := parseSettingAddress(address)
	if err != nil {
		return Range{}, err
	}
	r := Range{Address: a}
	text = strings.TrimSpace(text)
	if from, rest, isSpan := strings.Cut(text, ".."); isSpan {
		err = r.parseSpan(from, rest)
	} else {
		err = r.parseList(strings.Trim(text, "[]"))
	}
	if err != nil {
		return Range{}, fmt.Errorf("%s: range %q: %w", a, shorten(text), err)
	}
	return r, nil
}

func (r *Range) parseList(text string) error {
	for item := range strings.SplitSeq(text, ",") {
		v, err := r.Address.Field.ParseValue(item)
		if err != nil {
			return err
		}
		r.List = append(r.List, v)
	}
	return nil
}

func (r *Range) parseSpan(from, rest string) (err error) {
	f := r.Address.Field
	if f.spec().dimension == word {
		return errors.New("words have no order; list them, divided by commas")
	}
	to, step, stepped := strings.Cut(rest, ":")
	if r.To, err = f.ParseNumber(to); err != nil {
		return err
	}
	// In 10..50ms the unit is meant for both ends.
	if unit := unitOf(to); unitOf(from) == "" && unit != "k" {
		from += unit
	}
	if r.From, err = f.ParseNumber(from); err != nil {
		return err
	}
	if r.From > r.To {
		return errors.New("it runs backward; put the smaller value first")
	}
	if !stepped {
		return nil
	}
	if factor, ok := cutFactor(strings.TrimSpace(step)); ok {
		if r.Factor, err = parseFactor(factor); err == nil && (r.Factor <= 1 || r.From <= 0) {
			err = errors.New("a factor must be above 1, and needs a start above 0")
		}
		return err
	}
	if unit := unitOf(to); unitOf(step) == "" && unit != "k" {
		step += unit
	}
	if r.Step, err = f.ParseNumber(step); err == nil && r.Step <= 0 {
		err = errors.New("the step must be positive")
	}
	return err
}

func unitOf(text string) string {
	if match := numberAndUnit.FindStringSubmatch(strings.TrimSpace(text)); match != nil {
		return match[2]
	}
	return ""
}

// Continuous reports whether a search may choose any number in the range: it
// has no step, and its field, such as speed or rate, is not a count.
func (r Range) Continuous() bool {
	d := r.Address.Field.spec().dimension
	return r.List == nil && r.Step == 0 && r.Factor == 0 && r.From < r.To && d != whole && d != population
}

// Values lists the range. With no step it goes in ones or, where a continuous
// range has an end that is not whole, in ten equal steps.
func (r Range) Values() ([]Value, error) {
	if r.List != nil {
		return r.List, nil
	}
	steps, at := r.stepping()
	if !(steps >= 0 && steps < maxRangeValues) {
		return nil, fmt.Errorf("%s: the range has too many values: the limit is %s; take a larger step, or a factor as in 1..1024:x2",
			r.Address, formatDigits(maxRangeValues))
	}
	var values []Value
	for i := range int(steps+1e-9) + 1 {
		x := roundTo(at(float64(i)), 12) // so that three steps of 0.1 are 0.3
		if d := r.Address.Field.spec().dimension; d == whole || d == population && r.Factor > 0 && r.From >= 1 {
			x = math.Round(x)
		}
		if len(values) == 0 || values[len(values)-1].Number != x {
			values = append(values, Value{Number: x})
		}
	}
	return values, nil
}

func (r Range) stepping() (steps float64, at func(i float64) float64) {
	if r.Factor > 0 {
		return math.Log(r.To/r.From) / math.Log(r.Factor), func(i float64) float64 { return r.From * math.Pow(r.Factor, i) }
	}
	step := orOne(r.Step)
	if r.Continuous() && (r.From != math.Trunc(r.From) || r.To != math.Trunc(r.To)) {
		step = (r.To - r.From) / 10
	}
	return (r.To - r.From) / step, func(i float64) float64 { return r.From + i*step }
}
