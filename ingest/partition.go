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
		hasUsage, hasLoad := slices.ContainsFunc(f.columns, isUsage), slices.ContainsFunc(f.columns, isLoad)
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
