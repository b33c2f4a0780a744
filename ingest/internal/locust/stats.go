// Package locust reads the files that Locust writes with --csv.
package locust

import (
	"cmp"
	"math"

	"github.com/headroom/headroom/ingest/internal/columns"
	"github.com/headroom/headroom/ingest/internal/loadtest"
	"github.com/headroom/headroom/ingest/internal/record"
)

// Stats is the file _stats.csv, with the totals of a run.
func Stats() record.Format {
	return record.Format{Name: "locust", Detect: columns.Test(isStatsHeader).Detect, Read: readStats}
}

// Others are the files of failures, exceptions and percentiles. They add
// nothing, but a folder or a pattern brings them along.
func Others() record.Format {
	isHeader := func(cells []string) bool {
		return columns.Has("Name", "Error", "Occurrences")(cells) || columns.Has("Count", "Message", "Traceback")(cells) ||
			columns.Has("Name", "# requests", "50%", "100%")(cells)
	}
	return record.Format{
		Name:   "locust",
		Detect: columns.Test(isHeader).Detect,
		Read: func(_ *record.Input, out *record.File) error {
			out.Clock = record.NoClock
			out.Notef("rows-left-out", "nothing is read from this file; the measurements are in _stats.csv and _stats_history.csv")
			return nil
		},
	}
}

func isStatsHeader(cells []string) bool { return isHeader(cells) && !isHistoryHeader(cells) }

// A row is an entry of the totals.
type row struct {
	entry
	perSecond   float64
	percentiles record.Totals
}

func readStats(in *record.Input, out *record.File) error {
	const mostEndpoints = 100_000 // a bound on memory, by judgement
	out.Clock = record.NoClock
	var l layout
	var endpoints []row
	last := 0
	err := columns.Test(isStatsHeader).Read(in, func(line int, cells []string) (err error) {
		if isHeader(cells) {
			addRun(last, nil, endpoints, out)
			endpoints = nil
			l, err = newLayout(cells)
			return err
		}
		f, err := l.rows.Row(cells)
		if err != nil {
			return err
		}
		e, ok := l.entry(f, len(cells))
		if !ok {
			out.Skip(line)
			return nil
		}
		r := row{e, f.PerSecond.Number(), record.NoTotals()}
		for level, time := range map[float64]columns.Text{50: cmp.Or(f.P50, f.Median), 90: f.P90, 95: f.P95, 99: f.P99, 99.9: f.P999} {
			loadtest.SetPercentile(&r.percentiles, level, time.Whole()/1e3)
		}
		switch last = line; {
		case e.label == "":
			addRun(line, &r, endpoints, out)
			endpoints = nil
		case len(endpoints) == mostEndpoints:
			return record.Errorf(line, "a run may have at most %d endpoints; group them with Locust's name=", mostEndpoints)
		default:
			endpoints = append(endpoints, r)
		}
		return nil
	})
	if addRun(last, nil, endpoints, out); len(out.Runs) == 0 {
		out.Warnf("incomplete-run", "there are no totals in the file")
	}
	return err
}

// addRun adds up the endpoints if there is no row for all of them.
func addRun(line int, all *row, endpoints []row, out *record.File) {
	if all == nil {
		if len(endpoints) == 0 {
			return
		}
		all = sum(endpoints)
	}
	// Early releases did not count failures as requests, which shows only when they outnumber them.
	apart := all.failures > all.requests
	for _, r := range endpoints {
		apart = apart || r.failures > r.requests
	}
	run := record.Run{Line: line, Totals: all.totals(apart), Duration: loadtest.Stated(all.requests / all.perSecond)}
	for _, r := range endpoints {
		run.Parts = append(run.Parts, record.Part{Label: r.label, Totals: r.totals(apart)})
	}
	if !apart {
		loadtest.WarnOfMixedMean(&run, out)
	}
	out.Notef("limited-recording", "the number of users is not in this file, but in _stats_history.csv")
	out.Runs = append(out.Runs, run)
}

func sum(endpoints []row) *row {
	all := &row{percentiles: record.NoTotals()}
	for _, r := range endpoints {
		all.requests += r.requests
		all.failures += r.failures
		all.perSecond += r.perSecond
		all.mean += r.requests * loadtest.Stated(r.mean)
	}
	all.mean /= all.requests
	return all
}

func (r *row) totals(failuresApart bool) record.Totals {
	t := r.percentiles
	t.Response = loadtest.Measured(r.mean)
	if failuresApart {
		t.Completions, t.Errors, t.Throughput = r.requests, r.failures, r.perSecond
	} else {
		loadtest.SetCounts(&t, r.requests, r.failures, r.perSecond)
	}
	if r.requests == 0 || t.Throughput < 0 {
		t.Throughput = math.NaN()
	}
	return t
}
