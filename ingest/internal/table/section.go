package table

import (
	"math"
	"slices"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

// A section is the rows under one header.
type section struct {
	columns []*column
	body    []line
	rows    []record.Row
	out     *record.File
}

func (s *section) parse(separator rune) error {
	mark := tableMark(s.columns, s.body)
	for _, c := range s.columns {
		var err error
		switch {
		case c.kind == timeColumn:
			err = s.readTimes(c, mark)
		case c.address.Field.Info().Words != nil:
			err = s.readWords(c)
		case c.kind != dateColumn:
			err = c.readNumbers(s.body, mark, separator, s.out)
		}
		if err != nil {
			return err
		}
	}
	s.readDurations()
	for _, c := range s.columns {
		if err := s.finish(c); err != nil {
			return err
		}
	}
	s.checkResponseUnit()
	s.checkPercentileUnits()
	return nil
}

func (s *section) find(k kind) *column {
	if i := slices.IndexFunc(s.columns, func(c *column) bool { return c.kind == k }); i >= 0 {
		return s.columns[i]
	}
	return nil
}

func (s *section) readWords(c *column) error {
	for i, l := range s.body {
		if cell := l.cell(c.index); !isMissing(cell) {
			v, err := c.address.Field.ParseValue(cell)
			if err != nil {
				return c.errorAt(l, err)
			}
			s.rows[i].Settings = append(s.rows[i].Settings, models.Setting{Address: c.address, Value: v})
		}
	}
	return nil
}

// finish turns a column's counts into rates, or its values into settings.
func (s *section) finish(c *column) error {
	for i, x := range c.values {
		row := &s.rows[i]
		switch {
		case c.kind == settingColumn && math.IsNaN(x):
			s.out.Report(models.Warnf("missing-field", "%s is empty in some rows, which are taken to have run as the site says", c.name).At(c.address))
		case c.kind == settingColumn:
			row.Settings = append(row.Settings, c.address.Set(x))
		case c.kind != countColumn || math.IsNaN(x):
		case row.Duration > 0:
			c.values[i] = x / row.Duration
		case c.address.Field == models.Failures || slices.ContainsFunc(s.columns, func(rate *column) bool {
			return rate.kind == measureColumn && rate.address == c.address
		}):
			c.values[i] = math.NaN()
			s.out.Notef("rows-left-out", "passed over %s, which is a count with no duration", c.name)
		default:
			return record.Errorf(row.Line, "%s is a count, but the row has no duration; add a column duration, or give throughput instead", c.name)
		}
	}
	return nil
}

// checkResponseUnit catches milliseconds under a header that names no unit: by
// Little's law, throughput times response time cannot exceed the users.
func (s *section) checkResponseUnit() {
	// All by judgement. Milliseconds read as seconds give up to 1,000 requests in flight for each user.
	const (
		leastPerUser, mostPerUser  = 5, 1500 // requests in flight
		manyInFlight, longResponse = 200, 2  // requests and seconds, which are suspect together
	)
	for _, response := range s.columns {
		owner := response.address.Owner
		throughput := s.values(owner, models.Throughput)
		if response.address.Field != models.Response || response.hasUnit || throughput == nil {
			continue
		}
		users := s.values(owner, models.Users, models.Jobs)
		present := make([]float64, len(throughput)) // requests in the system, per user if those are known
		for i, x := range throughput {
			if present[i] = x * response.values[i]; users != nil {
				present[i] /= users[i]
			}
		}
		switch n := typical(present); {
		case users != nil && n > leastPerUser && n < mostPerUser:
			s.toMilliseconds(response, "the users and the throughput")
		case users == nil && n > manyInFlight && typical(response.values) >= longResponse:
			s.out.Report(models.Warnf("guessed-unit", "read %s as seconds, which makes %.0f requests at a time; if it is in milliseconds, head it \"%s (ms)\"", response.name, n, response.name).At(response.address))
		}
	}
}

// checkPercentileUnits does the same by Markov's inequality: no percentile up to
// the 99th is more than 100 times the mean, nor the 99.9th more than 1000 times.
func (s *section) checkPercentileUnits() {
	for _, c := range s.columns {
		mean, most := typical(s.values(c.address.Owner, models.Response)), 100.0
		if c.address.Field == models.P999 {
			most = 1000
		}
		if c.address.Field.IsPercentile() && !c.hasUnit && mean > 0 && typical(c.values) > most*mean {
			s.toMilliseconds(c, "the mean")
		}
	}
}

// typical is the median of the values that are known.
func typical(values []float64) float64 {
	return record.Median(slices.DeleteFunc(slices.Clone(values), math.IsNaN))
}

// values are those of an owner's first column with one of the fields, or nil.
func (s *section) values(owner string, fields ...models.Field) []float64 {
	for _, c := range s.columns {
		if c.address.Owner == owner && slices.Contains(fields, c.address.Field) {
			return c.values
		}
	}
	return nil
}

func (s *section) toMilliseconds(c *column, evidence string) {
	c.divide(1000)
	s.out.Report(models.Warnf("guessed-unit", "read %s as milliseconds, since that many seconds do not fit %s; head it \"%s (ms)\" to say so", c.name, evidence, c.name).At(c.address))
}

func (s *section) appendTo(t *record.Table) {
	measured := map[int]*column{}
	for _, c := range s.columns {
		if c.kind != measureColumn && c.kind != countColumn || !slices.ContainsFunc(c.values, isNumber) {
			continue
		}
		if !slices.Contains(t.Measures, c.address) {
			t.Measures = append(t.Measures, c.address)
			for i := range t.Rows {
				t.Rows[i].Values = append(t.Rows[i].Values, math.NaN())
			}
		}
		// A rate that is stated goes before one worked out from a count.
		if at := slices.Index(t.Measures, c.address); measured[at] == nil || c.kind == measureColumn {
			measured[at] = c
		}
	}
	for i, row := range s.rows {
		row.Values = slices.Repeat([]float64{math.NaN()}, len(t.Measures))
		for at, c := range measured {
			row.Values[at] = c.values[i]
		}
		if slices.ContainsFunc(row.Values, isNumber) {
			t.Rows = append(t.Rows, row)
		}
	}
}
