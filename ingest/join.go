package ingest

import (
	"cmp"
	"slices"

	"github.com/headroom/headroom/ingest/internal/tally"
	"github.com/headroom/headroom/models"
)

// join gives the load the utilization of its time. Its frames are the rows of the reading, in order.
func join(p parts) (joined []*frame, ds models.Diagnostics, _ error) {
	if len(p.load)+len(p.whole)+len(p.logs) == 0 {
		return slices.Concat(joinTiers(p.usage, p.columns), p.untimed), nil, nil
	}
	usage := newPanel(p.usage, p.columns)
	// Load that ran while nothing was recorded stands alone. That is an error only if there is no other.
	var apart error
	var missed []string
	tables, none, used := p.load, newPanel(nil, p.columns), false
	try := func(files []File, join func(usage *panel) ([]*frame, error)) error {
		frames, err := join(usage)
		if used = used || err == nil; err != nil {
			apart, missed = cmp.Or(apart, err), append(missed, namesOf(files)...)
			frames, err = join(none)
		}
		joined = append(joined, frames...)
		return err
	}
	var alike []*frame
	for _, l := range p.logs {
		alike, tables = runWith(l.entry.set, tables)
		if err := try(l.files, func(usage *panel) ([]*frame, error) {
			f, ofLog, err := joinLog(l, newPanel(alike, p.columns), usage)
			if err != nil {
				return nil, err
			}
			ds = append(ds, ofLog...)
			return []*frame{f}, nil
		}); err != nil {
			return nil, nil, err
		}
	}
	for len(tables) > 0 {
		alike, tables = runWith(tables[0].entry.set, tables)
		if err := try(filesOf(alike), func(usage *panel) ([]*frame, error) { return joinTables(alike, usage) }); err != nil {
			return nil, nil, err
		}
	}
	if apart != nil && !used && len(p.whole) == 0 {
		return nil, nil, apart
	}
	runs, ofRuns := joinRuns(p, usage, used, missed)
	return append(joined, runs...), append(ds, ofRuns...), nil
}

// runWith parts the frames whose entries have the given settings from the others.
func runWith(set []models.Setting, frames []*frame) (alike, others []*frame) {
	for _, f := range frames {
		if slices.Equal(f.entry.set, set) {
			alike = append(alike, f)
		} else {
			others = append(others, f)
		}
	}
	return alike, others
}

// joinLog makes a row of each interval that the log and the utilization both cover.
func joinLog(l log, tables, usage *panel) (f *frame, ds models.Diagnostics, _ error) {
	const (
		edgeGaps = 3   // mean gaps between requests; 95% of Poisson arrivals come sooner
		edge     = 1   // percent of an interval, which the log may always lack; by judgement
		most     = 0.8 // of the log's time, below which the rest is worth a note; by judgement
	)
	f, stretches, origins := &frame{file: l.files[0], ownName: l.ownName}, l.series.Stretches(), namesOf(l.files)
	grid, isAlone := coarsen(usage.lead(), l.series.Width), len(usage.frames) == 0
	if isAlone {
		grid = ownGrid(stretches, l.series)
	}
	// A log starts and ends with a request, and was kept for a little longer.
	wait := edgeGaps * totalLength(stretches) / l.total(tally.All).Requests()
	var seconds float64
	for _, span := range grid {
		row := Observation{Time: instant(span.To), Duration: span.Length(), Settings: l.entry.set}
		if !covers(stretches, span, min(max(wait, edge*span.Length()/100), span.Length()/2)) || !usage.fill(f, &row, span) && !isAlone {
			continue
		}
		l.putRequests(f, &row, span)
		if tables.fill(f, &row, span); row.Origin == "" {
			row.Origin = list(origins)
		}
		f.rows, seconds = append(f.rows, row), seconds+span.Length()
	}
	switch share := seconds / totalLength(stretches); {
	case isAlone && len(f.rows) == 0:
		ds = append(ds, models.Warnf("no-measurements", "passed over, as it is too short to tell a throughput").From(origins...))
	case isAlone:
	case len(f.rows) == 0:
		return nil, nil, noOverlap(filesOf(usage.frames), l.files)
	case share < most:
		ds = append(ds, models.Notef("gaps", "utilization was recorded for %s of the log's time; the rest is left out", models.Utilization.Format(share)).From(origins...))
	}
	if len(stretches) > 1 {
		ds = append(ds, models.Notef("gaps", "long silences (%d) are taken for gaps in the log, and left out", len(stretches)-1).From(origins...))
	}
	return f, ds, nil
}

// joinTables puts tables of load and the utilization on the longer of their intervals.
// Tables with the same columns and no utilization beside them stay as they are.
func joinTables(tables []*frame, usage *panel) ([]*frame, error) {
	first := tables[0].columns
	differs := func(f *frame) bool {
		return len(f.columns) != len(first) || len(union(first, f.columns...)) != len(first)
	}
	if len(usage.frames) == 0 && !slices.ContainsFunc(tables, differs) {
		return tables, nil
	}
	f, load := &frame{}, newPanel(tables, usage.columns)
	grid := load.lead()
	if other := usage.lead(); other.usualLength() > grid.usualLength() {
		grid = other
	}
	for _, p := range grid {
		row := Observation{Time: instant(p.To), Duration: p.Length()}
		if load.fill(f, &row, p.Span) && (usage.fill(f, &row, p.Span) || len(usage.frames) == 0) {
			f.rows = append(f.rows, row)
		}
	}
	if len(f.rows) == 0 {
		return nil, noOverlap(filesOf(usage.frames), filesOf(tables))
	}
	return []*frame{f}, nil
}

// joinRuns gives runs the utilization that was recorded beside them. Used says whether other
// load was joined with it, and missed names the files of that which was not.
func joinRuns(p parts, usage *panel, used bool, missed []string) (joined []*frame, ds models.Diagnostics) {
	if len(p.usage)+len(p.untimed) == 0 {
		return p.whole, nil
	}
	lead := usage.lead()
	var runs, apart []*frame
	for _, f := range p.whole {
		f = f.clone()
		if runs = append(runs, f); f.rows[0].Time.IsZero() {
			continue
		}
		filled := 0
		for i := range f.rows {
			if span := spanOf(&f.rows[i]); span.Length() > 0 && usage.fill(f, &f.rows[i], lead.inside(span)) {
				used, filled = true, filled+1
			}
		}
		if len(lead) > 0 && filled < len(f.rows) {
			apart = append(apart, f)
		}
	}
	if hosts := usage.pooledHosts(); used && len(hosts) > 0 {
		ds = append(ds, severalHosts(hosts))
	}
	switch {
	case len(missed)+len(apart) == 0:
	case !used && len(apart) == len(runs):
		return runs, models.Diagnostics{models.Warnf("unjoined-utilization", "%v", noOverlap(filesOf(p.usage), filesOf(apart)))}
	default:
		ds = append(ds, models.Warnf("unjoined-utilization", "some of the load ran while no utilization was recorded").From(append(missed, namesOf(filesOf(apart))...)...))
	}
	recordings := p.untimed
	if !used {
		isNamed := func(f *frame) bool { return f.isTier && namesake(f, runs) != nil } // joined, it would lose that name
		named := slices.DeleteFunc(slices.Clone(p.usage), func(f *frame) bool { return !isNamed(f) })
		recordings = slices.Concat(recordings, named, joinTiers(slices.DeleteFunc(slices.Clone(p.usage), isNamed), p.columns))
	}
	joined, ofPairs := pair(recordings, runs)
	return append(joined, runs...), append(ds, ofPairs...)
}

func severalHosts(hosts []string) models.Diagnostic {
	return models.Warnf("several-hosts", "pooled the hosts %s as one resource; "+
		"if they do different work, add address: NAME.utilization to each one's measurements entry", list(hosts))
}
