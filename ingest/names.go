package ingest

import (
	"slices"

	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/models"
)

// renamed is the dataset with other addresses for some of its frames' columns and settings.
func (d dataset) renamed(rename func(*frame, models.Address) models.Address) dataset {
	frames := d.frames
	d.frames, d.columns = nil, nil
	for _, f := range frames {
		g := f.renamed(func(a models.Address) models.Address { return rename(f, a) })
		d.frames, d.columns = append(d.frames, g), union(d.columns, g.columns...)
	}
	return d
}

// renamed is a copy of the frame with other addresses.
func (f *frame) renamed(rename func(models.Address) models.Address) *frame {
	g := f.clone()
	for i, a := range g.columns {
		g.columns[i] = rename(a)
	}
	for i := range g.rows {
		row := &g.rows[i]
		row.Settings = slices.Clone(row.Settings)
		for j, s := range row.Settings {
			row.Settings[j].Address = rename(s.Address)
		}
	}
	return g
}

// keepNamesApart renames the routes that are named like a service, as /search and
// search often are. Resources and workloads share one set of names.
func keepNamesApart(data dataset, sorter *route.Sorter) dataset {
	taken := data.flows.Services()
	if data.traces.sample != nil {
		taken = append(taken, data.traces.sample.Services()...)
	}
	for _, a := range data.columns {
		if isUsage(a) {
			taken = append(taken, a.Owner)
		}
	}
	names := sorter.Avoid(taken)
	if len(names) == 0 {
		return data
	}
	data.routes = slices.Clone(data.routes)
	for i, r := range data.routes {
		if name, ok := names[r.Workload]; ok {
			data.routes[i].Workload = name
		}
	}
	return data.renamed(func(_ *frame, a models.Address) models.Address {
		if name, ok := names[a.Owner]; ok && isLoad(a) && !a.Field.Info().OfResource {
			a.Owner = name
		}
		return a
	})
}
