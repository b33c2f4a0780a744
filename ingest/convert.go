package ingest

import (
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/models"
)

// newFrame gives a document's rows the site's addresses, and its entry's zone and
// settings. The diagnostics are all those of the document, with their origins.
func newFrame(doc *document, e *entry, names *resolver, sorter *route.Sorter) (*frame, models.Diagnostics, error) {
	var (
		f      *frame
		ofRows models.Diagnostics
		err    error
	)
	switch {
	case len(doc.Samples) > 0:
		f, ofRows = sampleFrame(doc, e, names)
	case len(doc.Runs) > 0:
		f, ofRows = runFrame(doc, e, names, sorter)
	default:
		f, ofRows, err = tableFrame(doc, names)
	}
	if err != nil {
		return nil, nil, err
	}
	times, inZone := e.timeline(doc)
	f.timeline, f.entry, f.ownName = times, e, doc.ownName
	for i := range f.rows {
		f.rows[i].Time = inZone(f.rows[i].Time).UTC()
		f.rows[i].Settings = overlay(f.rows[i].Settings, e.set)
	}
	ds := slices.Concat(undoSampling(doc, f, e.Sampling), checkFile(doc), ofRows)
	for i, d := range ds {
		if d.Address.Field != "" {
			ds[i].Address, _ = names.resolve(d.Address) // zero for a column that is passed over
		}
		if len(d.Origins) == 0 {
			ds[i].Origins = []string{f.file.Name}
		}
	}
	return f, ds, nil
}

// checkFile tells of lines that were not read, and of requests that failed.
func checkFile(doc *document) (ds models.Diagnostics) {
	const notable = 0.01 // of the requests, by judgement
	f := doc.summary
	switch {
	case f.Skipped == 1:
		ds = append(ds, models.Warnf("skipped-lines", "skipped line %d, which could not be read", doc.FirstSkipped))
	case f.Skipped > 1:
		ds = append(ds, models.Warnf("skipped-lines", "skipped %s lines that could not be read, the first at line %d",
			count(float64(f.Skipped)), doc.FirstSkipped))
	}
	turnedAway, timedOut := doc.Requests.Shed()
	served := f.Completions + f.Errors - doc.Unserved
	if share := (f.Errors - doc.Unserved - turnedAway - timedOut) / served; share > notable {
		ds = append(ds, models.Warnf("failed-requests", "%s of the requests failed; they used resources, but do not count as throughput",
			models.Utilization.Format(share)))
	}
	return append(ds, checkShed(turnedAway/served, timedOut/served)...)
}

// tableFrame takes the rows of a table, whose addresses need only be spelled as the site does.
func tableFrame(doc *document, names *resolver) (*frame, models.Diagnostics, error) {
	f := &frame{file: doc.summary}
	addresses, ds, err := resolveColumns(doc.Table.Measures, names)
	if err != nil {
		return nil, nil, err
	}
	resolved := map[models.Address]models.Address{}
	f.rows = make([]Observation, 0, len(doc.Table.Rows))
	for _, in := range doc.Table.Rows {
		row := f.newRow(in.Line, in.End, in.Duration)
		f.label(&row, in.Labels)
		for i, a := range addresses {
			if a.Field != "" {
				f.putAt(&row, a, in.Values[i])
			}
		}
		for _, s := range in.Settings {
			if _, ok := resolved[s.Address]; !ok {
				if resolved[s.Address], err = names.resolve(s.Address); err != nil {
					return nil, nil, err
				}
			}
			s.Address = resolved[s.Address]
			row.Settings = append(row.Settings, s)
		}
		if len(row.Values) > 0 {
			f.rows = append(f.rows, row)
		}
	}
	return f, ds, nil
}

// resolveColumns leaves the zero address for a column that is passed over.
func resolveColumns(columns []models.Address, names *resolver) (resolved []models.Address, ds models.Diagnostics, _ error) {
	resolved = make([]models.Address, len(columns))
	for i, column := range columns {
		a, err := names.resolve(column)
		switch {
		case err != nil && isUsage(column):
			ds = append(ds, models.Warnf("unmatched-resource", "passed over %v", err))
		case err != nil:
			return nil, nil, err
		case column.Owner != "" || a == column || !slices.ContainsFunc(columns, func(other models.Address) bool {
			return other.Field == a.Field && strings.EqualFold(other.Owner, a.Owner)
		}):
			resolved[i] = a
		}
	}
	return resolved, ds, nil
}
