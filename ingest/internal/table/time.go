package table

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/record"
)

func (s *section) readTimes(c *column, m mark) error {
	if s.readNumericTimes(c, m) {
		return nil
	}
	stamps, err := s.readStamps(c)
	if err != nil {
		return err
	}
	dayFirst, err := s.dateOrder(stamps)
	if err != nil {
		return fmt.Errorf("%s: %w", c.name, err)
	}
	var previous, days time.Duration
	for i, stamp := range stamps {
		switch {
		case stamp == nil:
		case stamp.Date.IsZero():
			if previous-stamp.Time > 12*time.Hour {
				days += 24 * time.Hour
			}
			previous = stamp.Time
			s.rows[i].End, s.out.Clock = record.FirstDay().Add(days+stamp.Time-stamp.Offset), record.TimeOfDay
		default:
			if s.rows[i].End = stamp.Instant(dayFirst); !stamp.Zoned {
				s.out.Clock = max(s.out.Clock, record.Local)
			}
		}
	}
	return nil
}

// readStamps leaves nil for an empty cell.
func (s *section) readStamps(c *column) ([]*clock.Stamp, error) {
	stamps := make([]*clock.Stamp, len(s.body))
	for i, l := range s.body {
		text := l.cell(c.index)
		if isMissing(text) {
			continue
		}
		stamp, ok := clock.Exact(text)
		if date := s.find(dateColumn); date != nil && ok && stamp.Date.IsZero() && !isMissing(l.cell(date.index)) {
			text = l.cell(date.index)
			var day clock.Stamp
			day, ok = clock.Exact(text)
			stamp.Date = day.Date
		}
		if !ok {
			return nil, c.errorAt(l, fmt.Errorf("%.60q is not a time; write one such as 2026-03-14 09:30:00", text))
		}
		stamps[i] = &stamp
	}
	return stamps, nil
}

// dateOrder reports whether 01/02/2026 has the day first.
func (s *section) dateOrder(stamps []*clock.Stamp) (dayFirst bool, err error) {
	var dates []clock.Date
	for _, stamp := range stamps {
		if stamp != nil && !stamp.Date.IsZero() {
			dates = append(dates, stamp.Date)
		}
	}
	if slices.ContainsFunc(dates, clock.Date.OnlyDayFirst) && slices.ContainsFunc(dates, clock.Date.OnlyMonthFirst) {
		return false, errors.New("some dates have the day first and some the month; write them as 2026-03-14")
	}
	dayFirst, sure := clock.Order(dates)
	if !sure && slices.ContainsFunc(dates, clock.Date.Ambiguous) {
		s.out.Warnf("doubtful-clock", "the dates could have the day or the month first, and were read with the month first; write them as 2026-03-14 to be sure")
	}
	return dayFirst, nil
}

// readNumericTimes reads Unix times, a spreadsheet's day numbers, or the time
// since the start, and reports whether the column holds such.
func (s *section) readNumericTimes(c *column, m mark) bool {
	values := make([]float64, len(s.body))
	isDays := c.unit == ""
	for i, l := range s.body {
		cell := l.cell(c.index)
		x, err := c.number(cell, m)
		if _, isEpoch := clock.Unix(record.Number(cell)); isEpoch {
			x, err = record.Number(cell), nil
		}
		if err != nil {
			return false
		}
		values[i] = x
		isDays = isDays && !(x < 36526 || x > 73050) // the years 2000 to 2099
	}
	isDays = isDays && (strings.HasPrefix(strings.ToLower(c.name), "da") || len(values) > 1 && math.Abs(values[1]-values[0]) < 0.5)
	const longest = 1e8      // seconds from the start, by judgement: three years
	const daysTo1970 = 25569 // from day 0 of a spreadsheet
	// With a duration of its own, a row needs no rhythm.
	if !isDays && !s.ofRequests && s.find(durationColumn) == nil && slices.ContainsFunc(values, func(x float64) bool { return x < longest }) && !isRegular(values) {
		s.out.Warnf("unknown-column", "passed over %s, which does not advance like a clock; call it duration or response if it is one of those", c.name)
		return true
	}
	for i, x := range values {
		switch t, isEpoch := clock.Unix(x); {
		case isEpoch:
			s.rows[i].End = t
		case isDays && isNumber(x):
			s.rows[i].End, s.out.Clock = time.Unix(int64(math.Round((x-daysTo1970)*86400)), 0).UTC(), record.Local
		case x < longest:
			s.rows[i].End = time.Unix(0, 0).UTC().Add(record.Duration(x))
		}
	}
	return true
}

// isRegular reports whether most steps from one value to the next are alike, and not 0.
func isRegular(values []float64) bool {
	values = slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	var steps []float64
	for i := 1; i < len(values); i++ {
		steps = append(steps, values[i]-values[i-1])
	}
	usual, alike := record.Median(steps), 0
	for _, step := range steps {
		if math.Abs(step-usual) < math.Abs(usual)/4 {
			alike++
		}
	}
	return len(steps) == 0 || 2*alike > len(steps)
}

// readDurations takes them from their column, else from the steps between the times.
func (s *section) readDurations() {
	record.InferDurations(s.rows)
	if c := s.find(durationColumn); c != nil {
		for i, x := range c.values {
			if x > 0 {
				s.rows[i].Duration = x
			}
		}
	}
	if c := s.find(timeColumn); c != nil && c.isStart() {
		for i := range s.rows {
			if row := &s.rows[i]; !row.End.IsZero() {
				row.End = row.End.Add(record.Duration(row.Duration))
			}
		}
	}
}
