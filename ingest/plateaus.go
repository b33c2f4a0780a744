package ingest

import (
	"math"
	"slices"

	"github.com/headroom/headroom/ingest/internal/plateau"
	"github.com/headroom/headroom/ingest/internal/tally"
	"github.com/headroom/headroom/models"
)

// splitTests turns the log of each load test into a frame, with a run for each level
// of load. It stays a log if the site or the test has no users, or the load never held still
// and no other test gives a curve.
func splitTests(data dataset, site *models.Site) (_ dataset, ds models.Diagnostics) {
	if site != nil && len(closedWorkloads(site)) != 1 {
		return data, nil
	}
	users, _ := newResolver(site).load(models.Users)
	logs := data.logs
	var ramps []log
	data.logs, data.frames = nil, slices.Clone(data.frames)
	for _, l := range logs {
		if !l.isTest {
			data.logs = append(data.logs, l)
			continue
		}
		spans, isOpen := plateaus(l.series)
		switch {
		case isOpen:
			data.logs, ds = append(data.logs, l), append(ds, models.Notef("throughput-as-load",
				"the number of users flickers, as when requests are sent at a set rate, so the throughput stands for the load").From(l.files[0].Name))
			continue
		case len(spans) == 0:
			ramps = append(ramps, l)
			continue
		}
		f := testFrame(l, spans, users)
		ds = append(ds, models.Notef("rows-left-out", "read the steady levels of load (%d), and left out the ramps", len(f.rows)).From(f.file.Name))
		data.frames, data.columns = append(data.frames, f), union(data.columns, f.columns...)
		if slices.ContainsFunc(logs, func(other log) bool {
			return other.tally != l.tally && other.isTest && other.tally.Span().Overlap(l.tally.Span()) > l.tally.Span().Length()/2
		}) {
			ds = append(ds, models.Warnf("overlapping-logs",
				"several load tests ran at once, and each is read as if it were the whole load; merge their results first").From(f.file.Name))
		}
	}
	fate := "the test is left out"
	if !hasCurve(data.frames) {
		data.logs, fate = append(data.logs, ramps...), "the throughput stands for the load"
	}
	for _, l := range ramps {
		ds = append(ds, models.Warnf("unknown-load",
			"no number of users was held for long enough to measure, so %s; add users in steps of a minute or more", fate).At(users).From(l.files[0].Name))
	}
	return data, ds
}

// testFrame makes a run of each plateau.
func testFrame(l log, spans []tally.Span, users models.Address) *frame {
	f := &frame{timeline: l.timeline, file: l.files[0], ownName: l.ownName, entry: l.entry, isTest: true}
	for _, span := range spans {
		row := Observation{Origin: f.file.Name, Time: instant(span.To), Duration: span.Length(), Settings: l.entry.set}
		f.putAt(&row, users, math.Round(100*l.series.Users(span))/100)
		l.putRequests(f, &row, span)
		f.rows = append(f.rows, row)
	}
	return f
}

// plateaus looks in each stretch by itself, but judges the test as a whole.
func plateaus(s *tally.Series) (spans []tally.Span, isOpen bool) {
	const mostSteps = 5000 // in a stretch, by judgement; bounds the time of the search
	var all []plateau.Step
	shortest := 2*s.Spacing() - s.Width
	for _, stretch := range s.Stretches() {
		length := s.Width * math.Ceil(max(shortest, stretch.Length()/mostSteps)/s.Width)
		at := func(step int) float64 { return stretch.From + float64(step)*length }
		steps := make([]plateau.Step, int(stretch.Length()/length))
		for i := range steps {
			span := tally.Span{From: at(i), To: at(i + 1)}
			steps[i] = plateau.Step{Duration: length, Users: s.Users(span), Throughput: s.Count(span, tally.All).Completions / length}
		}
		for _, p := range plateau.Find(steps) {
			spans = append(spans, tally.Span{From: at(p.From), To: at(p.To)})
		}
		all = append(all, steps...)
	}
	return spans, plateau.IsOpen(all)
}
