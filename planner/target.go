package planner

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/headroom/headroom/models"
)

// A Target is a limit on a measure.
type Target struct {
	Measure models.Address
	AtLeast bool // the limit is a floor; otherwise it is a ceiling
	Limit   float64
}

var comparison = regexp.MustCompile(`^(.+?)\s*(<=|>=|=<|=>|≤|≥|<|>)\s*([^<>≤≥]+)$`)

// ParseTarget reads a target such as "web.p95 <= 500ms" or "throughput >= 40/h".
func ParseTarget(text string) (Target, error) {
	match := comparison.FindStringSubmatch(strings.TrimSpace(text))
	if match == nil {
		return Target{}, fmt.Errorf("target %q: write a measure, <= or >=, and a value, as in \"web.p95 <= 500ms\"", text)
	}
	t := Target{AtLeast: strings.ContainsAny(match[2], ">≥")}
	var err error
	if t.Measure, err = parseMeasure(match[1]); err == nil {
		t.Limit, err = t.Measure.Field.ParseNumber(match[3])
	}
	if err != nil {
		return Target{}, fmt.Errorf("target %q: %w", text, err)
	}
	return t, nil
}

// String writes the target for people.
func (t Target) String() string {
	sign := " <= "
	if t.AtLeast {
		sign = " >= "
	}
	return t.Measure.String() + sign + t.Measure.Field.FormatValue(models.Value{Number: t.Limit})
}

// An Objective is the measure that a plan makes best. The zero value minimizes cost.
type Objective struct {
	Measure  models.Address
	Maximize bool
}

// ParseObjective reads an objective such as "minimize cost" or "maximize throughput".
func ParseObjective(text string) (Objective, error) {
	verb, measure, _ := strings.Cut(strings.TrimSpace(text), " ")
	var o Objective
	switch strings.ToLower(verb) {
	case "minimize", "minimise", "min":
	case "maximize", "maximise", "max":
		o.Maximize = true
	default:
		return o, fmt.Errorf("objective %q: write minimize or maximize and a measure, as in \"minimize cost\"", text)
	}
	var err error
	if o.Measure, err = parseMeasure(measure); err != nil {
		return Objective{}, fmt.Errorf("objective %q: %w", text, err)
	}
	return o, nil
}

// ParseConfidence reads a [Question]'s Confidence, such as "90%" or "0.9".
func ParseConfidence(text string) (float64, error) {
	chance, err := models.Utilization.ParseNumber(text)
	if err != nil || chance <= 0 || chance >= 1 {
		return 0, fmt.Errorf("confidence %s: write a chance above 0 and below 100%%, such as 90%%", text)
	}
	return chance, nil
}

func parseMeasure(text string) (models.Address, error) {
	a, err := models.ParseAddress(text)
	if err == nil && !a.Field.IsMeasure() {
		err = fmt.Errorf("%s is not a measure; use one such as response, p95, throughput, utilization or cost", a)
	}
	return a, err
}

const (
	rounding = 1e-9   // a value within this share of a limit is at the limit; as tieDigits
	tiny     = 1e-300 // near the least float64; keeps a 0 from dividing
)

// admits is false of NaN.
func (t Target) admits(x float64) bool {
	if t.AtLeast {
		return x >= t.lenient().Limit
	}
	return x <= t.lenient().Limit
}

// lenient is the target with its allowance for rounding.
func (t Target) lenient() Target {
	if t.AtLeast {
		t.Limit *= 1 - rounding
	} else {
		t.Limit *= 1 + rounding
	}
	return t
}

// ratio is below 1 where x meets the target, and above 1 where it does not.
func (t Target) ratio(x float64) float64 {
	if t.AtLeast {
		return max(t.Limit, rounding) / max(x, tiny)
	}
	return x / max(t.Limit, rounding)
}

func (t Target) isBudget() bool { return t.Measure.Field == models.Cost }

func isThroughputFloor(t Target) bool { return t.AtLeast && t.Measure.Field == models.Throughput }

func (o Objective) isLeastCost() bool { return o.Measure.Field == models.Cost && !o.Maximize }

// String writes the objective for people.
func (o Objective) String() string {
	if o.Maximize {
		return "maximize " + o.Measure.String()
	}
	return "minimize " + cmp.Or(o.Measure.String(), string(models.Cost))
}
