package ingest

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/models"
)

// assemble puts the frames' rows into one table. The columns that hold settings
// become settings, in the order of columns. Site may be nil.
func assemble(frames []*frame, columns []models.Address, site *models.Site, classes []route.Class) (o Observations, ds models.Diagnostics) {
	for _, f := range frames {
		o.Rows, columns = append(o.Rows, f.rows...), union(columns, f.columns...)
	}
	for i := range o.Rows { // so that each row can be given settings of its own
		o.Rows[i].Settings = slices.Clip(o.Rows[i].Settings)
	}
	o.Measures = []models.Address{}
	for _, a := range columns {
		isFault := a.Field == models.Failures || a.Field == models.Shed || a.Field == models.Stolen
		isSeen := func(x float64) bool { return x > 0 || x == 0 && !isFault }
		switch {
		case a.Field.IsSetting():
			stated, origin := putSetting(o.Rows, a, valuesAt(frames, a))
			ds = append(ds, checkSetting(site, a, stated, origin)...)
		case site != nil && a.Owner == "" && a.Field.IsPercentile(): // a site as a whole has none
		case slices.ContainsFunc(valuesAt(frames, a), isSeen):
			o.Measures = append(o.Measures, a)
		}
	}
	slices.SortStableFunc(o.Measures, columnOrder(site, classes))
	width := len(o.Measures)
	values := make([]float64, width*len(o.Rows))
	for column, a := range o.Measures {
		for i, x := range valuesAt(frames, a) {
			values[i*width+column] = x
		}
	}
	for i := range o.Rows {
		o.Rows[i].Values = slices.Clip(values[i*width : (i+1)*width])
	}
	return o, append(ds, roundSizes(&o, site)...)
}

// valuesAt has a value for each row of the frames.
func valuesAt(frames []*frame, a models.Address) (values []float64) {
	for _, f := range frames {
		column := slices.Index(f.columns, a)
		values = slices.Grow(values, len(f.rows))
		for i := range f.rows {
			values = append(values, value(&f.rows[i], column))
		}
	}
	return values
}

// putSetting gives each row its value as a setting, unless a column or its entry gave
// it one. It returns the value that it gave, or NaN if several, and the first such row's origin.
func putSetting(rows []Observation, a models.Address, values []float64) (only float64, origin string) {
	isWhole := a.Field.Info().Whole
	for i, x := range values {
		row, rounded := &rows[i], trimNoise(x)
		if isWhole {
			rounded = math.Round(x)
		}
		if isWhole && !isSize(a) { // sizes are left to roundSizes
			x = rounded
		}
		if !(x > 0) || slices.ContainsFunc(row.Settings, func(s models.Setting) bool { return s.Address == a }) {
			continue
		}
		switch row.Settings = append(row.Settings, a.Set(x)); {
		case only == 0:
			only, origin = rounded, row.Origin
		case rounded != only:
			only = math.NaN()
		}
	}
	return only, origin
}

// checkSetting warns if the files state one value, and the site another. Several
// values are a range of experiments, not a description of the site.
func checkSetting(site *models.Site, a models.Address, only float64, origin string) models.Diagnostics {
	if site == nil || !(only > 0) || slices.Contains(site.Unknown, a) || site.Value(a).Number == only {
		return nil
	}
	if isSize(a) && a.Field != models.Count && statedSize(site.Resource(a.Owner), a.Field) == 0 {
		return nil // the site leaves it to the measurements
	}
	return models.Diagnostics{models.Warnf("site-differs",
		"measured with %s at %s, but the site says %s; calibration goes by the measurements, and predictions by the site",
		a, a.Field.Format(only), a.Field.Format(site.Value(a).Number)).At(a).From(fileOf(origin))}
}

// columnOrder puts resources before workloads, each in the order of the site,
// of the routes, or of the alphabet.
func columnOrder(site *models.Site, classes []route.Class) func(a, b models.Address) int {
	var owners []string
	for _, resource := range cmp.Or(site, &models.Site{}).Resources {
		owners = append(owners, resource.Name)
	}
	for _, c := range slices.Concat(classes[1:], classes[:1]) {
		owners = append(owners, c.Name)
	}
	fields := []models.Field{
		models.Utilization, models.Useful, models.Busy, models.Throttled, models.Stolen, models.BusiestCore, models.BusiestHost, models.Queue,
		models.Throughput, models.Failures, models.Shed, models.Response, models.ResponseCV,
		models.P50, models.P90, models.P95, models.P99, models.P999, models.Active, models.Waiting,
	}
	return func(a, b models.Address) int {
		return cmp.Or(
			rank(isUsage(a))-rank(isUsage(b)),
			rank(a.Owner == defaultProcessor)-rank(b.Owner == defaultProcessor),
			slices.Index(owners, a.Owner)-slices.Index(owners, b.Owner),
			strings.Compare(a.Owner, b.Owner),
			slices.Index(fields, a.Field)-slices.Index(fields, b.Field),
		)
	}
}

// inMatchOrder puts the route that fits everything last, as the first that fits wins.
func inMatchOrder(routes []Route) []Route {
	return slices.SortedStableFunc(slices.Values(routes), func(a, b Route) int { return rank(a.Match != ".") - rank(b.Match != ".") })
}

// rank sorts what is true before what is not.
func rank(first bool) int {
	if first {
		return 0
	}
	return 1
}
