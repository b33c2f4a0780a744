package models

import (
	"math"
	"strconv"
	"strings"
)

// Format writes a value of the field for people: three significant digits and
// a fitting unit. Counts and money keep their whole part.
func (f Field) Format(x float64) string { return f.format(x, significant) }

func (f Field) format(x float64, round func(float64) float64) string {
	switch {
	case math.IsNaN(x):
		return "unknown"
	case math.IsInf(x, 0):
		return "unbounded"
	case f == Throttled && x < 1e-5: // an approximation gives such traces anywhere
		x = 0
	}
	scale, unit := f.unitFor(x)
	shown := round(x * scale)
	if d := f.spec().dimension; (d == whole || d == population || d == money) && math.Abs(x) >= 100 && shown != x {
		shown = math.Round(x)
	}
	return formatDigits(shown) + unit
}

// unitFor gives the unit that suits a value, and the factor that converts to it.
func (f Field) unitFor(x float64) (scale float64, unit string) {
	switch d, size := f.spec().dimension, math.Abs(significant(x)); {
	case d == share:
		return 100, "%"
	case d == frequency && x != 0 && math.Abs(x) < 0.1:
		return 3600, "/h"
	case d == frequency:
		return 1, "/s"
	case d == cores && size > 0 && size < 1:
		return 1e3, "m"
	case d != duration:
		return 1, ""
	case size == 0:
		return 1, " s"
	case size < 1e-3:
		return 1e6, " µs"
	case size < 1:
		return 1e3, " ms"
	case size < 120:
		return 1, " s"
	case size < 7200:
		return 1.0 / 60, " min"
	}
	return 1.0 / 3600, " h"
}

func significant(x float64) float64 { return roundTo(x, 3) }

// asTyped keeps all of a number that has few digits, since someone may type it in again.
func asTyped(x float64) float64 {
	if short := roundTo(x, 6); math.Abs(short-x) <= 1e-12*math.Abs(x) {
		return short
	}
	return significant(x)
}

func roundTo(x float64, digits int) float64 {
	rounded, err := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64)
	if err != nil {
		return x
	}
	return rounded
}

// formatDigits groups the thousands of a whole number, and falls back on an exponent at the extremes.
func formatDigits(x float64) string {
	if size := math.Abs(x); size != 0 && (size < 1e-5 || size >= 1e15) {
		return strconv.FormatFloat(x, 'g', 3, 64)
	}
	text := strconv.FormatFloat(x, 'f', -1, 64)
	if strings.Contains(text, ".") {
		return text
	}
	for i := len(text) - 3; i > 0 && text[i-1] != '-'; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}
