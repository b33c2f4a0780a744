package ingest

import (
	"math"
	"slices"

	"github.com/headroom/headroom/models"
)

// isSize reports whether a is one of the settings of which a resource's utilization is a share.
func isSize(a models.Address) bool {
	return a.Field == models.Count || a.Field == models.Replicas || a.Field == models.Quota || a.Field == models.Request
}

func sibling(a models.Address, f models.Field) models.Address {
	return models.Address{Owner: a.Owner, Field: f}
}

// settingAt is the index of the setting that assigns a number to an address, or -1.
func settingAt(settings []models.Setting, a models.Address) int {
	return slices.IndexFunc(settings, func(s models.Setting) bool { return s.Address == a && s.Operation == models.Assign })
}

// number is what a row has at an address, in a column or a setting, or NaN.
func (f *frame) number(row *Observation, a models.Address) float64 {
	if at := settingAt(row.Settings, a); at >= 0 {
		return row.Settings[at].Value.Number
	}
	return value(row, slices.Index(f.columns, a))
}

// addresses lists the columns, and the settings of the first row.
func (f *frame) addresses() []models.Address {
	all := slices.Clone(f.columns)
	for _, s := range f.rows[0].Settings {
		all = append(all, s.Address)
	}
	return all
}

// findQuotas takes a processor's count for a CPU limit where it is not whole. Site may be nil.
func findQuotas(data dataset, site *models.Site) (_ dataset, ds models.Diagnostics) {
	var addresses []models.Address
	for _, f := range data.frames {
		addresses = union(addresses, f.addresses()...)
	}
	for _, a := range addresses {
		quota := sibling(a, models.Quota)
		if a.Field != models.Count || slices.Contains(addresses, quota) || site != nil && site.Resource(a.Owner).Kind != models.Processor {
			continue
		}
		isStated := func(f *frame) bool { return f.processor == "" && slices.Contains(f.addresses(), a) }
		stating := slices.DeleteFunc(slices.Clone(data.frames), func(f *frame) bool { return !isStated(f) })
		if !holdsFractions(stating, a) {
			continue
		}
		data = data.renamed(func(f *frame, b models.Address) models.Address {
			if b == a && slices.Contains(stating, f) {
				return quota
			}
			return b
		})
		ds = append(ds, models.Notef("assumed-layout", "%s is not a whole number, so it is read as the CPU limit %s; "+
			"if it is the sum over several pods, give replicas and the quota of one instead", a, quota).At(quota).From(namesOf(filesOf(stating))...))
	}
	return data, ds
}

// holdsFractions tells fractions that were set from the means of intervals in which a whole number changed.
func holdsFractions(frames []*frame, a models.Address) bool {
	const least = 0.1 // of the rows, by judgement
	var rows, held float64
	for _, f := range frames {
		before := math.NaN()
		for i := range f.rows {
			row := &f.rows[i]
			x := f.number(row, a)
			isRun := row.Time.IsZero() || slices.ContainsFunc(row.Settings, func(s models.Setting) bool { return isLoadSetting(s.Address) })
			if math.Abs(x-math.Round(x)) >= millicore && (isRun || x < 1 || math.Abs(x-before) < millicore) {
				held++
			}
			rows, before = rows+1, x
		}
	}
	return held > 0 && held >= least*rows
}

// millicore is the least difference between two CPU limits, in cores.
const millicore = 1e-3

// trimNoise takes off the last digits, in which a mean of equal values may differ from them.
func trimNoise(x float64) float64 { return math.Round(x*1e9) / 1e9 }

// roundSizes makes whole the replicas and counts that are means over an interval. It
// changes the utilization with them, so that the same number of units is busy. Site may be nil.
func roundSizes(o *Observations, site *models.Site) (ds models.Diagnostics) {
	var rounded []models.Address
	for i := range o.Rows {
		row := &o.Rows[i]
		row.Settings = slices.Clone(row.Settings)
		for j, s := range row.Settings {
			if !isSize(s.Address) || s.Operation != models.Assign {
				continue
			}
			x := trimNoise(s.Value.Number)
			if s.Address.Field.Info().Whole && x != math.Round(x) && x > 0 {
				x, rounded = makeWhole(o, row, s.Address.Set(x), site), union(rounded, s.Address)
			}
			row.Settings[j].Value.Number = x
		}
		// A service may be scaled to nothing, and a limit of 0 is none.
		row.Settings = slices.DeleteFunc(row.Settings, func(s models.Setting) bool {
			return isSize(s.Address) && s.Address.Field != models.Count && s == s.Address.Set(0)
		})
	}
	if len(rounded) == 0 {
		return nil
	}
	names := make([]string, len(rounded))
	for i, a := range rounded {
		names[i] = a.String()
	}
	return models.Diagnostics{models.Notef("assumed-layout", "rounded the means of %s to whole numbers; the units that were busy stay as measured", list(names))}
}

// makeWhole gives the nearest whole number of units that could have done a row's work.
func makeWhole(o *Observations, row *Observation, mean models.Setting, site *models.Site) float64 {
	a, x := mean.Address, mean.Value.Number
	size := func(f models.Field) float64 { // 0 for none
		if at := settingAt(row.Settings, sibling(a, f)); at >= 0 {
			return row.Settings[at].Value.Number
		} else if site != nil {
			return statedSize(site.Resource(a.Owner), f)
		}
		return 0
	}
	whole, quota := max(math.Round(x), 1), size(models.Quota)
	if a.Field == models.Count && quota+size(models.Request) > 0 { // threads, of which utilization is no share
		return whole
	}
	const full = 1.02 // by judgement: a hair over a whole number is not one unit more
	busy := value(row, o.Column(sibling(a, models.Busy)))
	if value(row, o.Column(sibling(a, models.Utilization)))*x > full*whole || quota > 0 && busy > full*whole*quota {
		whole = math.Ceil(x)
	}
	for _, f := range [...]models.Field{models.Utilization, models.Useful, models.Stolen} {
		if column := o.Column(sibling(a, f)); column >= 0 {
			row.Values[column] = min(row.Values[column]*x/whole, 1)
		}
	}
	return whole
}

// statedSize is what the site says of a size, or 0. R may be nil.
func statedSize(r *models.Resource, f models.Field) float64 {
	switch {
	case r == nil:
		return 0
	case f == models.Replicas:
		return float64(r.Replicas)
	case f == models.Quota:
		return r.Quota
	case f == models.Request:
		return r.Request
	}
	return float64(r.Count)
}
