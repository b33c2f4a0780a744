package ingest

import (
	"math"
	"slices"

	"github.com/headroom/headroom/ingest/internal/accesslog"
	"github.com/headroom/headroom/ingest/internal/plateau"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/ingest/internal/tally"
	"github.com/headroom/headroom/models"
)

// A share is one class of a log's requests, and the workload that it is.
type share struct {
	class int
	owner string
}

// shares lists the classes that get columns. Without a site, a load test is one
// stream of requests, and so is a log without routes.
func (r *reader) shares(l *log) []share {
	classes := r.sorter.Classes()
	if !r.sorter.Fixed() && (l.isTest || l.series.Classes == 1) {
		return []share{{class: tally.All}}
	}
	var shares []share
	for i := range classes {
		class := (i + 1) % len(classes) // the rest comes last
		c := classes[class]
		if c.Name != "" && (l.series.Count(l.tally.Span(), class).Requests() > 0 || r.sorter.Fixed() && c.Match != "") {
			shares = append(shares, share{class, c.Name})
		}
	}
	return shares
}

// reportClasses tells where a log's requests went.
func (r *reader) reportClasses(l *log) {
	classes, name := r.sorter.Classes(), list(l.names)
	for _, s := range r.shares(l) {
		switch requests := l.series.Count(l.tally.Span(), s.class).Requests(); {
		case s.class == tally.All:
		case !r.sorter.Fixed():
			r.addRoute(s.class)
		case requests == 0:
			r.warnf(name, "no request fits the match of %s, %s; it is tried on text such as GET /path, without host or query string", s.owner, classes[s.class].Match)
		case s.class == route.Rest && len(classes) > 1:
			r.notef(name, "%s has no match, so it takes the %s requests that fit no other", s.owner, count(requests))
		}
	}
	if strays := l.series.Count(l.tally.Span(), route.Rest).Requests(); strays > 0 && classes[route.Rest].Name == "" {
		r.warnStrays(name, strays, l.strays)
	}
}

// checkOverlap warns of access logs that cover the same time. They may be copies
// of each other, or come from machines whose utilization was not recorded.
func (r *reader) checkOverlap(l *log) {
	var logs []File
	for _, f := range r.Files {
		if f.Format == accesslog.Format().Name && slices.Contains(l.names, f.Name) {
			logs = append(logs, f)
		}
	}
	for i, a := range logs {
		for _, b := range logs[:i] {
			if a.span().Overlap(b.span()) > max(a.span().Length(), b.span().Length(), 20)/2 {
				r.warnf(b.Name+" and "+a.Name, "cover the same time, and their requests were added up; "+
					"that is right if no request is in both, and the utilization is that of every machine that served them")
				return
			}
		}
	}
}

func (r *reader) putRequests(row *Observation, l *log, shares []share, span tally.Span) {
	for _, s := range shares {
		counts, t := l.series.Count(span, s.class), record.NoTotals()
		t.Completions, t.Errors, t.Response, t.Deviation = counts.Completions, counts.Errors, counts.Mean(), counts.Deviation()
		p := l.series.Percentiles(span, s.class)
		t.P50, t.P90, t.P95, t.P99 = p[0], p[1], p[2], p[3]
		r.putTotals(row, s.owner, t, span.Length())
	}
}

// joinLog makes a row of each interval that the log and the utilization both cover.
func (r *reader) joinLog(l *log, tables, usage *chart) error {
	stretches, shares, name := l.series.Stretches(), r.shares(l), list(l.names)
	grid := merge(usage.lead(), l.series.Width)
	if len(usage.frames) == 0 {
		grid = ownGrid(stretches, l.series)
	}
	// A log starts and ends with a request, and was kept for a little longer.
	wait := 3 * totalLength(stretches) / l.series.Count(l.tally.Span(), tally.All).Requests()
	var joined []tally.Span
	for _, span := range grid {
		row := Observation{Time: instant(span.To), Duration: span.Length(), Settings: l.source.set}
		if !covers(stretches, span, min(max(wait, span.Length()/100), span.Length()/2)) || !r.fill(&row, usage, span) && len(usage.frames) > 0 {
			continue
		}
		r.putRequests(&row, l, shares, span)
		if r.fill(&row, tables, span); row.Origin == "" {
			row.Origin = name
		}
		r.Observations.Rows, joined = append(r.Observations.Rows, row), append(joined, span)
	}
	switch share := totalLength(joined) / totalLength(stretches); {
	case len(usage.frames) == 0 && len(joined) == 0:
		r.warnf(name, "passed over, as it is too short to tell a throughput")
	case len(usage.frames) == 0:
	case len(joined) == 0:
		return r.noOverlap(names(usage.frames), l.names)
	case share < 0.8:
		r.notef(name, "utilization was recorded for %s of the log's time; the rest is left out", models.Utilization.Format(share))
	}
	if len(stretches) > 1 {
		r.notef(name, "long silences (%d) are taken for gaps in the log, and left out", len(stretches)-1)
	}
	return nil
}

// addPlateaus makes a run of each level of load in a test. It reports false if
// the test is better read as a log: the site or the test has no users, or the load never held still.
func (r *reader) addPlateaus(l *log) bool {
	if r.Site != nil && len(r.workloads(models.Timesharing, models.Batch)) != 1 {
		return false
	}
	f := &frame{timeline: l.timeline, name: l.names[0], source: l.source, isTest: true}
	spans, isOpen := plateaus(l.series)
	if isOpen {
		r.notef(f.name, "the number of users flickers, as when requests are sent at a set rate, so the throughput stands for the load")
		return false
	}
	shares := r.shares(l)
	for _, span := range spans {
		row := Observation{Origin: f.name, Time: instant(span.To), Duration: span.Length(), Settings: l.source.set}
		r.putLoad(&row, models.Users, math.Round(100*l.series.Users(span))/100)
		r.putRequests(&row, l, shares, span)
		f.rows = append(f.rows, row)
	}
	if len(f.rows) == 0 {
		r.warnf(f.name, "no number of users was held for long enough to measure, so the throughput stands for the load; add users in steps of a minute or more")
		return false
	}
	for _, other := range r.logs {
		if other != l && other.isTest && other.tally.Span().Overlap(l.tally.Span()) > l.tally.Span().Length()/2 {
			r.warnf(f.name, "several load tests ran at once, and each is read as if it were the whole load; merge their results first")
		}
	}
	r.frames = append(r.frames, f)
	r.notef(f.name, "found %d steady levels of load, and left out the ramps between them", len(f.rows))
	return true
}

// plateaus looks in each stretch by itself, but judges the test as a whole.
func plateaus(s *tally.Series) (spans []tally.Span, isOpen bool) {
	const mostSteps = 5000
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

// addRoute lists a class of requests among the routes, unless it is a site's workload.
func (r *reader) addRoute(class int) {
	c := r.sorter.Classes()[class]
	if found := (Route{c.Name, c.Match}); !r.sorter.Fixed() && !slices.Contains(r.Observations.Routes, found) {
		r.Observations.Routes = append(r.Observations.Routes, found)
	}
}

func (r *reader) warnStrays(where string, requests float64, labels []string) {
	examples := ""
	if routes := route.Examples(labels); len(routes) > 0 {
		examples = ", such as " + list(routes) + ","
	}
	r.warnf(where, "%s requests%s fit no workload's match, so what they used counts as other work; add a workload for them", count(requests), examples)
}
