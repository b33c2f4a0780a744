package ingest

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
)

// finish turns the columns that hold settings into settings, and puts the others in order.
func (r *reader) finish() {
	o := &r.Observations
	var columns []int
	for column, a := range o.Measures {
		isSeen := func(row Observation) bool {
			x := value(&row, column)
			return x > 0 || x == 0 && a.Field != models.Failures
		}
		if a.Field.IsSetting() {
			r.settle(column, a)
		} else if slices.ContainsFunc(o.Rows, isSeen) {
			columns = append(columns, column)
		}
	}
	slices.SortStableFunc(columns, func(i, j int) int { return r.compareColumns(o.Measures[i], o.Measures[j]) })
	values := make([]float64, 0, len(columns)*len(o.Rows))
	for i := range o.Rows {
		for _, column := range columns {
			values = append(values, value(&o.Rows[i], column))
		}
		o.Rows[i].Values = slices.Clip(values[len(values)-len(columns):])
	}
	measures := make([]models.Address, len(columns))
	for i, column := range columns {
		measures[i] = o.Measures[column]
	}
	o.Measures = measures
	// The first pattern that fits wins, so the one that fits everything goes last.
	if at := slices.IndexFunc(o.Routes, func(route Route) bool { return route.Match == "." }); at >= 0 {
		rest := o.Routes[at]
		o.Routes = append(slices.Delete(o.Routes, at, at+1), rest)
	}
}

// settle applies what the files say was run, where no column or Set says otherwise.
func (r *reader) settle(column int, a models.Address) {
	var first *Observation
	var seen []float64
	for i := range r.Observations.Rows {
		row := &r.Observations.Rows[i]
		x := value(row, column)
		if a.Field == models.Count || a.Field == models.MaxMPL {
			x = math.Round(x)
		}
		before := len(row.Settings)
		if !(x > 0) {
			continue
		}
		if row.Settings = overlay(row.Settings, []models.Setting{a.Set(x)}); len(row.Settings) > before && len(seen) < 10 && !slices.Contains(seen, x) {
			first, seen = cmp.Or(first, row), append(seen, x)
		}
	}
	// Several values are a range of experiments, not a description of the site.
	if r.Site == nil || len(seen) != 1 || slices.Contains(r.Site.Unknown, a) {
		return
	}
	if stated := r.Site.Value(a).Number; stated != seen[0] {
		r.warnf("", "%s was measured with %s at %s, but the site says %s; calibration goes by the measurements, and predictions by the site",
			fileOf(first), a, a.Field.Format(seen[0]), a.Field.Format(stated))
	}
}

func fileOf(row *Observation) string {
	if name, ok := strings.CutSuffix(strings.TrimRight(row.Origin, "0123456789"), ":"); ok {
		return name
	}
	return row.Origin
}

// compareColumns puts resources before workloads, each in the order of the site,
// of the routes, or of the alphabet.
func (r *reader) compareColumns(a, b models.Address) int {
	var owners []string
	if r.Site != nil {
		for _, resource := range r.Site.Resources {
			owners = append(owners, resource.Name)
		}
	}
	classes := r.sorter.Classes()
	for _, c := range append(classes[1:], classes[0]) {
		owners = append(owners, c.Name)
	}
	fields := []models.Field{
		models.Utilization, models.Useful, models.Queue, models.Throughput, models.Failures, models.Response, models.ResponseCV,
		models.P50, models.P90, models.P95, models.P99, models.Active, models.Waiting,
	}
	rank := func(yes bool) int {
		if yes {
			return 0
		}
		return 1
	}
	return cmp.Or(
		rank(isUsage(a))-rank(isUsage(b)),
		rank(a.Owner == defaultProcessor)-rank(b.Owner == defaultProcessor),
		slices.Index(owners, a.Owner)-slices.Index(owners, b.Owner),
		strings.Compare(a.Owner, b.Owner),
		slices.Index(fields, a.Field)-slices.Index(fields, b.Field),
	)
}
