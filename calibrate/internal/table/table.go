// Package table lays observations out by column, resolved against a site.
package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// A Table holds what was run and seen. Cells that are absent hold NaN.
type Table struct {
	Site     *models.Site // with its unknowns resolved
	Rows     []Row
	Measures []models.Address // the columns of what was seen
	Loads    []models.Address // the columns of rate, users, jobs and think, in the order to set them
	Setups   []Setup

	columns map[models.Address][]float64
	seen    *ingest.Observations
	wasBusy map[string]bool   // by resource: whether its utilization was worked out from busy units
	logged  map[string]string // by workload whose requests were logged: its name in seen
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
	site, err := withResolvedUnknowns(site)
	if err != nil {
		return nil, err
	}
	t := &Table{Site: site, Rows: make([]Row, len(seen.Rows)), columns: map[models.Address][]float64{}, seen: seen, logged: map[string]string{}, wasBusy: map[string]bool{}}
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
		if name := seen.Measures[j].Owner; a.Field == models.P50 && a.Owner != "" && slices.ContainsFunc(seen.Rows, func(row ingest.Observation) bool { return row.IsLogged(name) }) {
			t.logged[a.Owner] = name
		}
		for i := range seen.Rows {
			if x := seen.Rows[i].Values[j]; x >= 0 && !math.IsInf(x, 0) {
				t.column(a, &t.Measures)[i] = x
			}
		}
	}
	t.shareBusyUnits()
	// A log's intervals together have every percentile, though each by itself may be too short for it.
	for _, w := range site.Workloads {
		if _, ok := t.logged[w.Name]; ok {
			for _, f := range addr.Percentiles() {
				t.column(addr.Of(w.Name, f), &t.Measures)
			}
		}
	}
	return t, nil
}

// shareBusyUnits turns each column of busy units into the utilization of the size that was run, unless that is to be fitted.
func (t *Table) shareBusyUnits() {
	for _, r := range t.Site.Resources {
		busy := addr.Of(r.Name, models.Busy)
		isSize := func(a models.Address) bool {
			return a.Owner == r.Name && !t.Sets(a) && (a.Field == models.Replicas || a.Field == models.Quota || a.Field == models.Request || a.Field == models.Count && r.Quota+r.Request == 0)
		}
		if t.columns[busy] == nil || r.Kind == models.Delay || slices.ContainsFunc(t.Site.Unknown, isSize) {
			continue
		}
		t.wasBusy[r.Name] = !t.Has(r.Name, models.Utilization)
		utilization := t.column(addr.Of(r.Name, models.Utilization), &t.Measures)
		for row, units := range t.columns[busy] {
			if ran := t.SiteOf(row).Resource(r.Name); t.wasBusy[r.Name] || ran.IsService() {
				utilization[row] = stats.Or(units/ran.OwnUnits()/float64(ran.Copies()), utilization[row])
			}
		}
		delete(t.columns, busy)
		t.Measures = slices.DeleteFunc(t.Measures, func(a models.Address) bool { return a == busy })
	}
}

// WasBusy reports whether a resource's utilization was measured only as busy units.
func (t *Table) WasBusy(resource string) bool { return t.wasBusy[resource] }

// Logged is a percentile of all requests of some rows; NaN unless they were logged one by one.
func (t *Table) Logged(a models.Address, rows []int) float64 {
	name, ok := t.logged[a.Owner]
	if !ok {
		return math.NaN()
	}
	return t.seen.Percentile(addr.Of(name, a.Field), rows)
}

func withResolvedUnknowns(site *models.Site) (*models.Site, error) {
	resolved := *site
	resolved.Unknown = nil
	for _, a := range site.Unknown {
		a, err := site.Resolve(a)
		if err != nil {
			return nil, err
		}
		if !slices.Contains(resolved.Unknown, a) {
			resolved.Unknown = append(resolved.Unknown, a)
		}
	}
	return &resolved, nil
}

// settingRank puts think last, since only a workload that has users can take it.
func settingRank(a models.Address) int {
	if a.Field == models.Think {
		return 1
	}
	return 0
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
		if addr.IsLoad(s.Address.Field) && s.Operation == models.Assign {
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
	case f != class.LoadField() && (f != models.Think || class != models.Timesharing):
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
		if !math.IsNaN(t.At(row, workload, class.LoadField())) {
			return class
		}
	}
	return t.SiteOf(row).Workload(workload).Class
}

// All lists the indexes of the rows.
func (t *Table) All() []int { return stats.Indexes(len(t.Rows)) }

// Population is the row's users or jobs; NaN for arrivals.
func (t *Table) Population(row int, workload string) float64 {
	if class := t.Class(row, workload); class != models.Transaction {
		return t.Ran(row, workload, class.LoadField())
	}
	return math.NaN()
}

// Measured reports whether some column is of a field that matches.
func (t *Table) Measured(matches func(models.Field) bool) bool {
	return slices.ContainsFunc(t.Measures, func(a models.Address) bool { return matches(a.Field) })
}

// BySetup gives the value of a setting in each setup.
func (t *Table) BySetup(a models.Address) []models.Value {
	return stats.Map(t.Setups, func(s Setup) models.Value { return s.Site.Value(a) })
}

// Varies reports whether a setting differs between the setups.
func (t *Table) Varies(a models.Address) bool { return len(slices.Compact(t.BySetup(a))) > 1 }

// Sets reports whether some row says what a setting, other than a load, was.
func (t *Table) Sets(a models.Address) bool {
	return slices.ContainsFunc(t.Setups, func(s Setup) bool { return addr.IsSet(s.Settings, a) })
}
