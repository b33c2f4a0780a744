package table

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

// A mark is the decimal mark, '.' or ',', or 0 where nothing shows which it is.
type mark byte

var (
	spacedGroups = regexp.MustCompile(`^[-+]?\d{1,3}(?:[ '’]\d{3})+\b`)
	commaGroups  = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}$`) // also as in India
	pointGroups  = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(?:\.\d{3})+$`)
)

// cut splits a cell into its digits with their marks, and the exponent and unit after them.
func cut(cell string) (digits, rest string) {
	if digits, rest = cutDigits(cell); strings.ContainsAny(rest, " '’") {
		return cutDigits(spacedGroups.ReplaceAllStringFunc(cell, strings.NewReplacer(" ", "", "'", "", "’", "").Replace))
	}
	return digits, rest
}

func cutDigits(cell string) (digits, rest string) {
	rest = strings.TrimLeft(cell, "+-")
	for startsWithDigit(rest) || rest != "" && (rest[0] == '.' || rest[0] == ',') {
		rest = rest[1:]
	}
	return cell[:len(cell)-len(rest)], rest
}

// shownMark is the decimal mark that a cell proves. 1,234 and 1.234 prove none.
func shownMark(cell string) mark {
	digits, rest := cut(cell)
	point, comma := strings.LastIndexByte(digits, '.'), strings.LastIndexByte(digits, ',')
	last, other, groups := mark('.'), mark(','), pointGroups
	if comma > point {
		last, other, groups = ',', '.', commaGroups
	}
	switch {
	case point < 0 && comma < 0:
		return 0
	case len(digits)-max(point, comma) != len(",000"), !groups.MatchString(digits), strings.HasPrefix(strings.ToLower(rest), "e"):
		return last
	case strings.Count(digits, string(last)) > 1:
		return other
	}
	return 0
}

func (c *column) mark(body []line) mark {
	var points, commas int
	for _, l := range body {
		switch shownMark(l.cell(c.index)) {
		case '.':
			points++
		case ',':
			commas++
		}
	}
	switch {
	case points > commas:
		return '.'
	case commas > 0:
		return ','
	}
	return 0
}

// tableMark is the decimal mark of all the columns that show one, if they agree.
func tableMark(columns []*column, body []line) (common mark) {
	for _, c := range columns {
		if c.kind < durationColumn {
			continue
		}
		if m := c.mark(body); m != 0 && common != 0 && m != common {
			return 0
		} else if m != 0 {
			common = m
		}
	}
	return common
}

// plain rewrites a number with a decimal point and no grouping. It leaves
// alone what is no number.
func plain(cell string, m mark) string {
	digits, rest := cut(cell)
	decimal, grouping, groups := ".", ",", commaGroups
	if cmp.Or(shownMark(cell), m) == ',' {
		decimal, grouping, groups = ",", ".", pointGroups
	}
	whole, fraction, hasFraction := strings.Cut(digits, decimal)
	if strings.Contains(whole, grouping) && !groups.MatchString(whole) {
		return cell
	}
	if whole = strings.ReplaceAll(whole, grouping, ""); hasFraction {
		whole += "." + fraction
	}
	return whole + rest
}

func isMissing(cell string) bool {
	switch strings.ToLower(cell) {
	case "", "-", "–", "—", "n/a", "#n/a", "na", "nan", "null", "none", "#div/0!":
		return true
	}
	return false
}

// unitOf is the field whose units the column's cells take.
func (c *column) unitOf() models.Field {
	switch c.kind {
	case durationColumn, timeColumn:
		return models.Think
	case countColumn:
		return models.Users
	}
	if f := c.address.Field; f == models.Busy { // cores, as in 250m
		return models.Quota
	} else if f == models.Count || f == models.Replicas { // a mean over an interval, or a CPU limit
		return models.Users
	}
	return c.address.Field
}

func (c *column) readNumbers(body []line, m mark, separator rune, out *record.File) error {
	inPercent := func(l line) bool { return strings.HasSuffix(l.cell(c.index), "%") }
	if c.address.Field == models.Busy && (c.unit == "%" || slices.ContainsFunc(body, inPercent)) {
		c.address.Field = models.Utilization
	}
	c.isWhole = c.address.Field.Info().Whole
	m, err := c.settleMark(body, cmp.Or(c.mark(body), m), separator)
	if err != nil {
		return err
	}
	c.values, c.hasUnit = make([]float64, len(body)), c.unit != ""
	for i, l := range body {
		if c.values[i], err = c.number(l.cell(c.index), m); err != nil {
			return c.errorAt(l, err)
		}
	}
	if record.IsShare(c.address.Field) {
		return c.checkShares(body, out)
	}
	return nil
}

// settleMark decides on the decimal mark where no cell proves it.
func (c *column) settleMark(body []line, m mark, separator rune) (mark, error) {
	isCount := c.kind == countColumn || c.isWhole
	switch {
	case m != 0:
		return m, nil
	case separator == ',' || separator == 0:
		return '.', nil
	}
	hundreds := slices.ContainsFunc(body, func(l line) bool { return len(l.cell(c.index)) == 3 && record.Number(l.cell(c.index)) >= 100 })
	for _, l := range body {
		digits, _ := cut(l.cell(c.index))
		at := strings.IndexAny(digits, ".,")
		switch {
		case at < 0:
		case isCount && digits[at] == '.':
			return ',', nil
		case isCount:
			return '.', nil
		case digits[at] == ',' || hundreds && at <= 2:
			return 0, c.errorAt(l, fmt.Errorf("the %q in %s could mark decimals or thousands; save the numbers without thousands separators and with a decimal point",
				digits[at], digits))
		}
	}
	return '.', nil
}

func (c *column) number(cell string, m mark) (float64, error) {
	if isMissing(cell) {
		return math.NaN(), nil
	}
	text := plain(cell, m)
	x, err := strconv.ParseFloat(text, 64)
	isBare := err == nil && !math.IsInf(x, 0)
	if !isBare || c.unit != "" || c.isWhole {
		if isBare {
			text += " " + c.unit
		} else {
			c.hasUnit = true
		}
		if x, err = c.unitOf().ParseNumber(text); err != nil {
			return 0, err
		}
	}
	if x < 0 {
		return 0, fmt.Errorf("%s is negative; leave the cell empty if it was not measured", cell)
	}
	return x * cmp.Or(c.scale, 1), nil
}

// checkShares tells shares of 1 from percentages.
func (c *column) checkShares(body []line, out *record.File) error {
	const rounding = 1.05 // of full utilization, by judgement: tools report a little over 100%
	known := slices.DeleteFunc(slices.Clone(c.values), math.IsNaN)
	if len(known) == 0 {
		return nil
	}
	isRare := c.address.Field == models.Throttled // and mostly near 0
	switch most := slices.Max(known); {
	case !c.hasUnit && most > rounding && (isRare || record.Median(known) > 1):
		c.divide(100)
		out.Report(models.Warnf("guessed-unit", "read %s as percentages, since it goes above 1; head it \"%s %%\" to say so", c.name, c.name).At(c.address))
	case c.unit == "%" && most <= 0.01 && most > 0 && !isRare:
		out.Report(models.Warnf("guessed-unit", "%s never passes 1%%; if 0.5 there means a half, take the %% out of the header", c.name).At(c.address))
	}
	for i, x := range c.values {
		if x > rounding {
			return c.errorAt(body[i], fmt.Errorf("%s is more than 100%% busy; give the mean over all units, as 0.45 or 45%%, or head the cores used NAME.busy", body[i].cell(c.index)))
		}
		c.values[i] = min(x, 1)
	}
	return nil
}

func (c *column) divide(by float64) {
	for i := range c.values {
		c.values[i] /= by
	}
}
