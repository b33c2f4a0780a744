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
	if hosts := usage.pooledHosts(); len(hosts) > 0 {
		ds = append(ds, models.Warnf("several-hosts", "pooled the hosts %s as one resource; "+
			"if they do different work, add address: NAME.utilization to each one's measurements entry", list(hosts)))
	}
	tables := p.load
	var alike []*frame
	for _, l := range p.logs {
		alike, tables = runWith(l.entry.set, tables)
		f, ofLog, err := joinLog(l, newPanel(alike, p.columns), usage)
		if err != nil {
			return nil, nil, err
		}
		joined, ds = append(joined, f), append(ds, ofLog...)
	}
	for len(tables) > 0 {
		alike, tables = runWith(tables[0].entry.set, tables)
		frames, err := joinTables(alike, usage)
		if err != nil {
			return nil, nil, err
		}
		joined = append(joined, frames...)
	}
	runs, ofRuns, err := joinRuns(p, usage)
	return append(joined, runs...), append(ds, ofRuns...), err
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
	f, stretches, origins := &frame{}, l.series.Stretches(), namesOf(l.files)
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

// joinRuns gives runs the utilization that was recorded beside them.
func joinRuns(p parts, usage *panel) (joined []*frame, ds models.Diagnostics, _ error) {
	if len(p.usage)+len(p.untimed) == 0 {
		return p.whole, nil, nil
	}
	lead := usage.lead()
	used := len(p.logs)+len(p.load) > 0
	var runs, untimed, missed []*frame
	for _, f := range p.whole {
		f = f.clone()
		if runs = append(runs, f); f.rows[0].Time.IsZero() {
			untimed = append(untimed, f)
			continue
		}
		filled := 0
		for i := range f.rows {
			if span := spanOf(&f.rows[i]); span.Length() > 0 && usage.fill(f, &f.rows[i], lead.inside(span)) {
				used, filled = true, filled+1
			}
		}
		if len(lead) > 0 && filled < len(f.rows) {
			missed = append(missed, f)
		}
	}
	switch {
	case len(missed) == 0:
	case !used && len(untimed) == 0:
		return nil, nil, noOverlap(filesOf(p.usage), filesOf(missed))
	default:
		ds = append(ds, models.Warnf("unjoined-utilization", "some of the load ran while no utilization was recorded").From(namesOf(filesOf(missed))...))
	}
	recordings := p.untimed
	if !used {
		recordings = slices.Concat(recordings, joinTiers(p.usage, p.columns))
	}
	joined, ofPairs := pair(recordings, untimed)
	return append(joined, runs...), append(ds, ofPairs...), nil
}

// pair puts into a test of one run without times the mean of a recording that can only be
// its own: they are the only two, or their entries set the same. It returns the other
// recordings that say what load was run.
func pair(recordings, tests []*frame) (alone []*frame, ds models.Diagnostics) {
	for _, recording := range recordings {
		var own []*frame
		if len(recordings) == 1 && len(tests) == 1 {
			own = tests
		} else if len(recording.entry.set) > 0 {
			own, _ = runWith(recording.entry.set, tests)
		}
		switch {
		case len(own) == 1 && len(own[0].rows) == 1:
			test, run := own[0], &own[0].rows[0]
			for column, a := range recording.columns {
				var m mean
				for i := range recording.rows {
					m.add(value(&recording.rows[i], column), cmp.Or(recording.rows[i].Duration, 1))
				}
				test.putMissing(run, a, m.value())
			}
			run.Settings = overlay(run.Settings, recording.entry.set)
			ds = append(ds, models.Warnf("unjoined-utilization", "took its mean for the utilization during %s; "+
				"that is right only if it covers that run and little else", test.file.Name).From(recording.file.Name))
		case recording.entry.setsLoad():
			alone = append(alone, recording)
		default:
			ds = append(ds, models.Warnf("unjoined-utilization", "passed over, since it takes times on both sides to join utilization with the load; "+
				"record them (iostat -t, vmstat -t, the load test's log of requests), or give each run and its recording the same set").From(recording.file.Name))
		}
	}
	return alone, ds
}
