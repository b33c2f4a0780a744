package locust

import (
	"math"
	"time"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/columns"
	"github.com/headroom/headroom/ingest/internal/loadtest"
	"github.com/headroom/headroom/ingest/internal/record"
)

// History is the file _stats_history.csv. Its intervals are found from the
// running totals, because its rates and percentiles lag by ten seconds.
func History() record.Format {
	return record.Format{Name: "locust", Detect: columns.Test(isHistoryHeader).Detect, Read: readHistory}
}

func isHistoryHeader(cells []string) bool {
	return isHeader(cells) && columns.Index(cells, "Timestamp") >= 0
}

type history struct {
	out    *record.File
	layout layout

	totals       map[string]entry // the latest, by label
	since        time.Time        // when the totals last moved, or the users changed
	users        float64
	hasEndpoints bool // since the last row for all; --csv-full-history adds them
}

func readHistory(in *record.Input, out *record.File) error {
	h := &history{out: out}
	if err := columns.Test(isHistoryHeader).Read(in, h.row); err != nil {
		return err
	}
	loadtest.WarnOfMixedMean(&record.Run{Totals: out.Requests.Totals()}, out)
	return nil
}

func (h *history) row(line int, cells []string) error {
	const mostEndpoints = 100_000 // a bound on memory, by judgement
	if isHeader(cells) {
		l, err := newLayout(cells)
		*h = history{out: h.out, layout: l, totals: map[string]entry{}}
		return err
	}
	f, err := h.layout.rows.Row(cells)
	if err != nil {
		return err
	}
	now, ok := h.layout.entry(f, len(cells))
	end, timed := clock.Count(string(f.Time), time.Second)
	if !ok || !timed {
		h.out.Skip(line)
		return nil
	}
	before := h.totals[now.label]
	if h.totals[now.label] = now; len(h.totals) > mostEndpoints {
		return record.Errorf(line, "a run may have at most %d endpoints; record without --csv-full-history", mostEndpoints)
	}
	if now.requests < before.requests {
		h.out.Notef("assumed-layout", "the totals start again, at a new run or with --reset-stats; the requests before and after both count")
		before = entry{}
	}
	users := loadtest.Stated(f.Users.Whole())
	moved := now.requests > before.requests
	if moved && (now.label != "" || !h.hasEndpoints) {
		h.add(before, now, end, users)
	}
	// Rows in which nothing moves are a stall if more follows, else they are after the test.
	if h.hasEndpoints = now.label != ""; !h.hasEndpoints {
		if moved || users != h.users || users == 0 && h.layout.hasUsers || h.since.IsZero() {
			h.since, h.users = end, users
		}
		if before.requests == 0 && now.requests == 0 {
			clear(h.totals)
		}
	}
	return nil
}

func (h *history) add(before, now entry, end time.Time, users float64) {
	requests := now.requests - before.requests
	mean := (now.requests*now.mean - before.requests*loadtest.Stated(before.mean)) / requests
	b := record.Batch{Label: now.label, End: end, Users: users, FailuresTimed: true, SumOfSquares: math.NaN()}
	b.Errors = min(max(now.failures-before.failures, 0), requests)
	b.Completions = requests - b.Errors
	b.Sum = requests * max(mean, 0)
	if !h.since.IsZero() && end.After(h.since) {
		b.Duration = end.Sub(h.since).Seconds()
	} else if h.since.IsZero() {
		b.Users = 0 // since when the requests have piled up is not known, so this is no level of load
	}
	h.out.Requests.AddBatch(b)
}
