// Package table lays observations out by column, resolved against a site.
package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// A Table holds what was run and seen. Cells that are absent hold NaN.
type Table struct {
	Site     *models.Site
	Rows     []Row
	Measures []models.Address // the columns of what was seen
	Loads    []models.Address // the columns of rate, users, jobs and think, in the order to set them
	Setups   []Setup

	columns map[models.Address][]float64
}

// A Row is a run or an interval.
type Row struct {
	Origin   string
	Time     time.Time // zero for a run
	Duration float64   // 0 if not known
	Setup    int       // index into Setups
}

// A Setup is what some rows ran with, apart from their load.
type Setup struct {
	Settings []models.Setting
	Site     *models.Site // with the settings applied; it may have unknowns
}

// New lays out the observations. With one workload, the site's throughput and
// response are taken as that workload's.
func New(site *models.Site, seen *ingest.Observations) (*Table, error) {
	t := &Table{Site: site, Rows: make([]Row, len(seen.Rows)), columns: map[models.Address][]float64{}}
	setups := map[string]int{}
	for i := range seen.Rows {
		row := &seen.Rows[i]
		setup, err := t.readSettings(i, row.Settings, setups)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", row.Origin, err)
		}
		t.Rows[i] = Row{row.Origin, row.Time, row.Duration, setup}
	}
	slices.SortStableFunc(t.Loads, func(a, b models.Address) int { return cmp.Compare(settingRank(a), settingRank(b)) })
	for j, a := range seen.Measures {
		a, err := site.Resolve(a)
		if err != nil {
			return nil, fmt.Errorf("the measurements do not match the site: %w", err)
		}
		if a.Owner == "" && len(site.Workloads) == 1 && a.Field != models.Cost && a.Field != models.ThroughputPerCost {
			a.Owner = site.Workloads[0].Name
		}
		for i := range seen.Rows {
			if x := seen.Rows[i].Values[j]; x >= 0 && !math.IsInf(x, 0) {
				t.column(a, &t.Measures)[i] = x
			}
		}
	}
	return t, nil
}

// settingRank puts think last, since only a workload that has users can take it.
func settingRank(a models.Address) int {
	if a.Field == models.Think {
		return 1
	}
	return 0
}

// IsLoad reports whether f says how much work a workload brings.
func IsLoad(f models.Field) bool {
	return f == models.Rate || f == models.Users || f == models.Jobs || f == models.Think
}

// column returns the cells at a, adding the column to list if it is new.
func (t *Table) column(a models.Address, list *[]models.Address) []float64 {
	if t.columns[a] == nil {
		t.columns[a] = slices.Repeat([]float64{math.NaN()}, len(t.Rows))
		*list = append(*list, a)
	}
	return t.columns[a]
}

// readSettings files the row's load in its columns, and returns its setup.
func (t *Table) readSettings(row int, settings []models.Setting, setups map[string]int) (int, error) {
	var rest []models.Setting
	var key []byte
	for _, s := range settings {
		var err error
		if s.Address, err = t.Site.Resolve(s.Address); err != nil {
			return 0, err
		}
		if IsLoad(s.Address.Field) && s.Operation == models.Assign {
			t.column(s.Address, &t.Loads)[row] = s.Value.Number
			continue
		}
		rest = append(rest, s)
		key = append(append(key, s.Address.String()...), byte(s.Operation))
		key = strconv.AppendFloat(append(key, s.Value.Word...), s.Value.Number, 'b', -1, 64)
	}
	index, ok := setups[string(key)]
	if !ok {
		site, err := t.Site.With(rest...)
		if err != nil {
			return 0, err
		}
		index = len(t.Setups)
		setups[string(key)], t.Setups = index, append(t.Setups, Setup{rest, site})
	}
	return index, nil
}

// Column gives the cells at an address by row, or nil if there is no such column.
func (t *Table) Column(a models.Address) []float64 { return t.columns[a] }

// Has reports whether any row has the owner's field.
func (t *Table) Has(owner string, f models.Field) bool {
	return t.columns[models.Address{Owner: owner, Field: f}] != nil
}

// At is one cell, or NaN.
func (t *Table) At(row int, owner string, f models.Field) float64 {
	if column := t.columns[models.Address{Owner: owner, Field: f}]; column != nil {
		return column[row]
	}
	return math.NaN()
}

// SiteOf is the site as the row ran it, apart from the load.
func (t *Table) SiteOf(row int) *models.Site { return t.Setups[t.Rows[row].Setup].Site }

// Ran is the value that a load setting had in the row: its cell, else the
// site's value. It is NaN if that is unknown, or if the setting does not apply.
func (t *Table) Ran(row int, workload string, f models.Field) float64 {
	a, site, class := models.Address{Owner: workload, Field: f}, t.SiteOf(row), t.Class(row, workload)
	switch x := t.At(row, workload, f); {
	case f == models.Think && class == models.Batch:
		return 0
	case f != LoadField(class) && (f != models.Think || class != models.Timesharing):
		return math.NaN()
	case !math.IsNaN(x):
		return x
	case slices.Contains(site.Unknown, a):
		return math.NaN()
	}
	return site.Value(a).Number
}

// Class says how the workload's jobs arrived in the row.
func (t *Table) Class(row int, workload string) models.Class {
	for _, class := range [...]models.Class{models.Transaction, models.Timesharing, models.Batch} {
		if !math.IsNaN(t.At(row, workload, LoadField(class))) {
			return class
		}
	}
	return t.SiteOf(row).Workload(workload).Class
}

// LoadField is the setting that gives the load of a class.
func LoadField(class models.Class) models.Field {
	switch class {
	case models.Timesharing:
		return models.Users
	case models.Batch:
		return models.Jobs
	}
	return models.Rate
}

// All lists the indexes of the rows.
func (t *Table) All() []int { return stats.Indexes(len(t.Rows)) }

// IsSeries reports whether the rows are intervals of a system's life, and enough
// of them for statistics, rather than the runs of a test.
func (t *Table) IsSeries() bool {
	const fewestIntervals, mostRuns = 8, 64
	if len(t.Rows) < fewestIntervals {
		return false
	}
	timed := !slices.ContainsFunc(t.Rows, func(r Row) bool { return r.Time.IsZero() })
	return timed || len(t.Rows) > mostRuns && len(t.Loads) == 0
}

// Changed returns the table with resources or unknowns added to its site.
func (t *Table) Changed(change func(*models.Site)) *Table {
	changed := *t
	changed.Site, changed.Setups = t.Site.Clone(), slices.Clone(t.Setups)
	change(changed.Site)
	for i := range changed.Setups {
		changed.Setups[i].Site = t.Setups[i].Site.Clone()
		change(changed.Setups[i].Site)
	}
	return &changed
}
