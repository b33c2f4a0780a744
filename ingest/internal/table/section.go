package table

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

// A section is the rows under one header.
type section struct {
	title      string // may be ""
	header     line
	units      line // may have no cells
	body       []line
	separator  rune
	columns    []*column // that are read
	others     []*column // that are not, and whose cells label the rows
	ofRequests bool      // each row is one request
	rows       []record.Row
	out        *record.File
}

// read adds the section's measurements to the file.
func (s *section) read(stated glossary) error {
	width := len(s.header.cells)
	all := make([]*column, width)
	for i, name := range s.header.cells {
		c := stated.column(name)
		c.index, c.unit, all[i] = i, cmp.Or(c.unit, plainUnit(s.units.cell(i))), c
		if c.rank == statedRank {
			s.out.Stated = append(s.out.Stated, name)
		}
	}
	readBusyAsShare(all)
	s.body = slices.DeleteFunc(s.body, func(l line) bool { return isAside(l, width, s.out) })
	s.rows = make([]record.Row, len(s.body))
	if err := s.choose(all); err != nil {
		return err
	}
	for i, l := range s.body {
		if s.rows[i].Line = l.number; len(l.cells) > width && startsWithDigit(l.cells[width]) && s.separator != 0 {
			return record.Errorf(l.number, "the row has %d cells but the header has %d; put quotes around a number that holds a %q",
				len(l.cells), width, s.separator)
		}
	}
	if s.ofRequests {
		s.reportOthers()
		return s.readRequests()
	}
	if err := s.parse(); err != nil {
		return err
	}
	s.explain()
	s.checkOwners()
	s.reportOthers()
	s.appendTo(&s.out.Table)
	return nil
}

func (s *section) parse() error {
	mark := tableMark(s.columns, s.body)
	for _, c := range s.columns {
		var err error
		switch {
		case c.kind == timeColumn:
			if err = s.readTimes(c, mark); err != nil && s.load() != nil { // runs can do without
				s.out.Warnf("unknown-column", "passed over a column: %v", err)
				err = nil
			}
		case c.address.Field.Info().Words != nil:
			err = s.readWords(c)
		case c.kind != dateColumn:
			err = c.readNumbers(s.body, mark, s.separator, s.out)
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
	s.dropIdleCounts()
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

// with is the first column that has one of the fields, or nil.
func (s *section) with(fields ...models.Field) *column {
	if i := slices.IndexFunc(s.columns, func(c *column) bool { return slices.Contains(fields, c.address.Field) }); i >= 0 {
		return s.columns[i]
	}
	return nil
}

// load is the column that says what load was run, or nil.
func (s *section) load() *column { return s.with(models.Users, models.Jobs, models.Rate) }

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

// readBusyAsShare takes a lone processor's column cpu.busy for its utilization, as monitors call that.
// Beside that utilization, or the size of a service, it is the cores used.
func readBusyAsShare(columns []*column) {
	ofCPU := func(fields ...models.Field) int {
		return slices.IndexFunc(columns, func(c *column) bool {
			return (c.address.Owner == "cpu" || c.address.Owner == "") && slices.Contains(fields, c.address.Field)
		})
	}
	if i := ofCPU(models.Busy); i >= 0 && columns[i].unit != "m" && ofCPU(models.Utilization, models.Replicas, models.Quota, models.Request) < 0 {
		columns[i].address.Field = models.Utilization
	}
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
		case c.address.Field == models.Failures || slices.ContainsFunc(s.columns, func(other *column) bool {
			return other.kind == measureColumn && (other.address == c.address || s.load() != nil)
		}):
			c.values[i] = math.NaN()
		default:
			return record.Foreign(record.Errorf(row.Line, "%s is a count, but the row has no duration; add a column duration, or give throughput instead", c.name))
		}
	}
	return nil
}

// dropIdleCounts passes over the counts that gave no rate, or one that another column states.
func (s *section) dropIdleCounts() {
	var kept []*column
	for _, c := range s.columns {
		statesRate := func(other *column) bool {
			return other.kind == measureColumn && other.address == c.address && slices.ContainsFunc(other.values, isNumber)
		}
		if c.kind == countColumn && (!slices.ContainsFunc(c.values, isNumber) || slices.ContainsFunc(s.columns, statesRate)) {
			s.others = append(s.others, c)
		} else {
			kept = append(kept, c)
		}
	}
	s.columns = kept
}

// labels are the title, and a run's cells in columns that are not read.
func (s *section) labels(l line, unread []*column) (labels []record.Label) {
	if s.title != "" {
		labels = append(labels, record.Label{Name: "title", Text: s.title})
	}
	for _, c := range unread {
		if c.kind != passedColumn || strings.EqualFold(c.name, "method") {
			text := l.cell(c.index)
			labels = append(labels, record.Label{Name: c.name, Text: text, Private: strings.ContainsAny(text, "?@") || strings.Contains(text, "://")})
		}
	}
	return labels
}

// isReading reports whether a column has too many different numbers to name systems or settings.
func (s *section) isReading(c *column) bool {
	const mostNames = 1000 // by judgement
	numbers := map[string]bool{}
	return slices.ContainsFunc(s.body, func(l line) bool {
		if cell := l.cell(c.index); startsWithDigit(cell) {
			numbers[cell] = true
		}
		return len(numbers) > mostNames
	})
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
		measured[slices.Index(t.Measures, c.address)] = c
	}
	naming, hasLoad := slices.DeleteFunc(slices.Clone(s.others), s.isReading), s.load() != nil
	var labels []record.Label
	t.Rows = slices.Grow(t.Rows, len(s.rows))
	for i, row := range s.rows {
		if i == 0 || slices.ContainsFunc(naming, func(c *column) bool { return s.body[i].cell(c.index) != s.body[i-1].cell(c.index) }) {
			labels = s.labels(s.body[i], naming)
		}
		row.Values = slices.Repeat([]float64{math.NaN()}, len(t.Measures))
		for at, c := range measured {
			row.Values[at] = c.values[i]
		}
		if slices.ContainsFunc(row.Values, isNumber) {
			if hasLoad || row.End.IsZero() { // a run, which may get its load from the file's name
				row.Labels = labels
			}
			t.Rows = append(t.Rows, row)
		}
	}
}
