package ingest

import (
	"slices"

	"github.com/headroom/headroom/models"
)

// parts are a dataset's frames by what they need from a join, and its logs.
type parts struct {
	usage   []*frame // intervals with the resources' measures alone
	load    []*frame // intervals with the requests' measures alone
	whole   []*frame // rows that stand as they are, and may pick up utilization
	untimed []*frame // the resources' measures, without times
	logs    []log
	columns []models.Address // as in the dataset
}

func partition(data dataset) parts {
	p := parts{logs: data.logs, columns: data.columns}
	for _, f := range data.frames {
		hasUsage, hasLoad := slices.ContainsFunc(f.columns, isUsage), slices.ContainsFunc(f.columns, f.isOfRequests)
		timed := slices.ContainsFunc(f.rows, func(row Observation) bool { return !row.Time.IsZero() && row.Duration > 0 })
		saysLoad := f.isTest || slices.ContainsFunc(f.rows[0].Settings, func(s models.Setting) bool {
			return isLoadSetting(s.Address) && !slices.Contains(f.entry.set, s)
		})
		switch {
		case saysLoad, hasLoad && (hasUsage || !timed):
			p.whole = append(p.whole, f)
		case hasLoad:
			p.load = append(p.load, f)
		case timed:
			p.usage = append(p.usage, f)
		default:
			p.untimed = append(p.untimed, f)
		}
	}
	return p
}

// isOfRequests is isLoad, but not of a measure such as waiting that one of the frame's resources has.
func (f *frame) isOfRequests(a models.Address) bool {
	isOfOwner := func(b models.Address) bool { return isUsage(b) && b.Owner == a.Owner }
	return isLoad(a) && (!a.Field.Info().OfResource || !slices.ContainsFunc(f.columns, isOfOwner))
}
