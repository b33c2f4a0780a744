package models

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// A dimension says which units a field's values may carry.
type dimension uint8

const (
	plain      dimension = iota
	whole                // a count
	population           // a count that may be a fractional mean
	money
	cores // may be typed in thousandths, as 500m
	ratio // a plain number that may be typed in per cent
	share // a ratio that is shown in per cent
	duration
	frequency
	word
)

var (
	numberAndUnit  = regexp.MustCompile(`^([-+]?(?:[\d,_]+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)$`)
	groupedInThree = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(?:(?:,\d{3}){2,}(?:\.\d*)?|,\d{3}\.\d*)$`)
)

// ParseNumber reads a value of the field, with or without a unit: 4ms, 40/h, 75%.
// A bare number is in seconds, per second, or a share of 1.
func (f Field) ParseNumber(text string) (float64, error) {
	text = strings.TrimSpace(text)
	d := f.spec().dimension
	match := numberAndUnit.FindStringSubmatch(text)
	if match == nil {
		return 0, fmt.Errorf("%q is not a number; write %s", shorten(text), d.example())
	}
	x, err := parseDigits(match[1])
	if err != nil {
		return 0, fmt.Errorf("%q %w", shorten(text), err)
	}
	x, ok := d.convert(x, strings.ToLower(match[2]))
	switch {
	case !ok:
		return 0, fmt.Errorf("%q has the wrong unit for %s; write %s", shorten(text), f, d.example())
	case math.IsInf(x, 0):
		return 0, fmt.Errorf("%q is too large", shorten(text))
	case d == whole && x != math.Trunc(x):
		return 0, fmt.Errorf("%s must be a whole number, not %s", f, shorten(text))
	}
	return x, nil
}

func parseDigits(digits string) (float64, error) {
	digits = strings.ReplaceAll(digits, "_", "")
	if groupedInThree.MatchString(digits) {
		digits = strings.ReplaceAll(digits, ",", "")
	}
	if before, after, ok := strings.Cut(digits, ","); ok {
		if len(after) == 3 && strings.Trim(before, "+-0") != "" {
			return 0, fmt.Errorf("is ambiguous; write %s%s or %s.%s", before, after, before, after)
		}
		digits = before + "." + after
	}
	x, err := strconv.ParseFloat(digits, 64)
	if err != nil {
		return 0, errors.New("is not a number")
	}
	return x, nil
}

// convert turns x of the unit into the dimension's base unit.
func (d dimension) convert(x float64, unit string) (float64, bool) {
	switch {
	case unit == "":
		return x, true
	case d == share || d == ratio:
		return x / 100, unit == "%"
	case d == cores:
		return x / 1000, unit == "m"
	case d == duration:
		seconds, per, ok := timeUnit(unit)
		return x * seconds / per, ok
	case d == frequency:
		return perSecond(x, unit)
	}
	return x * 1000, unit == "k"
}

func perSecond(x float64, unit string) (float64, bool) {
	switch unit {
	case "rps", "tps", "qps", "hz":
		return x, true
	case "rpm", "tpm":
		return x / 60, true
	}
	counted, period, ok := strings.Cut(strings.Replace(unit, "per ", "/", 1), "/")
	switch strings.TrimSpace(counted) {
	case "", "req", "reqs", "requests", "jobs", "ops", "tx", "txn":
	case "k":
		x *= 1000
	default:
		return 0, false
	}
	seconds, per, known := timeUnit(strings.TrimSpace(period))
	return x * per / seconds, ok && known
}

// timeUnit gives a unit's length as a fraction, so that 4ms is exactly 0.004.
func timeUnit(unit string) (seconds, per float64, ok bool) {
	switch unit {
	case "ns":
		return 1, 1e9, true
	case "us", "µs", "μs", "usec", "microsecond", "microseconds":
		return 1, 1e6, true
	case "ms", "msec", "millisecond", "milliseconds":
		return 1, 1e3, true
	case "s", "sec", "secs", "second", "seconds":
		return 1, 1, true
	case "m", "min", "mins", "minute", "minutes":
		return 60, 1, true
	case "h", "hr", "hour", "hours":
		return 3600, 1, true
	case "d", "day", "days":
		return 86400, 1, true
	}
	return 1, 1, false
}

func (d dimension) example() string {
	switch d {
	case whole, population:
		return "a count such as 4"
	case share, ratio:
		return "a share such as 75% or 0.75"
	case cores:
		return "cores such as 2, 0.5 or 500m"
	case duration:
		return "a time such as 40ms or 2s"
	case frequency:
		return "a rate such as 120/s or 40/h"
	}
	return "a plain number such as 1.5"
}
