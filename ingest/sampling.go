package ingest

import (
	"math"
	"slices"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/tally"
	"github.com/headroom/headroom/models"
)

// leastSampling is the smallest share of the requests that a source may state; by judgement.
const leastSampling = 1e-6

// undoSampling multiplies the requests of a document and its frame up to all that there
// were. It returns the document's diagnostics, as far as they still hold.
func undoSampling(doc *document, f *frame, share float64) models.Diagnostics {
	if share == 0 || share == 1 {
		return doc.Diagnostics
	}
	hasRequests := doc.Requests.Tally().Span().Length() > 0
	doc.Requests.Tally().Scale(1 / share)
	for column, a := range f.columns {
		if !record.IsFlow(a.Field) {
			continue
		}
		hasRequests = true
		for _, row := range f.rows {
			if column < len(row.Values) {
				row.Values[column] /= share
			}
		}
	}
	if !hasRequests {
		return doc.Diagnostics
	}
	ds := slices.DeleteFunc(slices.Clone(doc.Diagnostics), func(d models.Diagnostic) bool { return d.Code == "sampled-log" })
	return append(ds, models.Notef("stated-sampling", "has %s of the requests, as its entry says, so each counts %s times",
		models.Utilization.Format(share), models.Speed.Format(1/share)))
}

// checkCounts holds each log against the throughput that a table or Prometheus has for the same time.
func checkCounts(p parts) (ds models.Diagnostics) {
	for _, l := range p.logs {
		tables, _ := runWith(l.entry.set, slices.Concat(p.load, p.whole))
		for _, f := range tables {
			if !f.isTest {
				ds = append(ds, compareCounts(l, f)...)
			}
		}
	}
	return ds
}

func compareCounts(l log, f *frame) models.Diagnostics {
	const (
		agreeing = 0.8 // the lesser count over the greater; by judgement, health checks and static files explain that much
		fewest   = 100 // requests, whose count varies by a tenth
	)
	successes, requests, metered := countBoth(l, f)
	origins := append(namesOf(l.files), f.file.Name)
	switch {
	case max(requests, metered) < fewest:
	case requests < agreeing*metered:
		share := models.Utilization.Format(successes / metered)
		return models.Diagnostics{models.Seriousf("sampled-log", "the log has only %s of the requests that the metrics count for the same time, "+
			"so each seems dearer than it is; if it is sampled, add sampling: %s to its measurements entry, and else give the logs of every machine",
			share, share).From(origins...)}
	case metered < agreeing*successes:
		return models.Diagnostics{models.Warnf("counts-disagree", "the metrics count only %s of the requests that the log has for the same time, "+
			"and the log is believed; check that both are of the same machines, and that no request is logged twice",
			models.Utilization.Format(metered/successes)).From(origins...)}
	}
	return nil
}

// countBoth counts a log's requests, and those of a frame's throughput, over the time
// and the workloads that both have. A metric may or may not count the failed ones.
func countBoth(l log, f *frame) (successes, requests, metered float64) {
	streams, stretches := l.streams, l.series.Stretches()
	if f.column("", models.Throughput) >= 0 {
		streams = []stream{{class: tally.All}}
	}
	for _, s := range streams {
		column := f.column(s.owner, models.Throughput)
		for i := range f.rows {
			row := &f.rows[i]
			if x, span := value(row, column), spanOf(row); !math.IsNaN(x) && row.Duration > 0 && covers(stretches, span, 0) {
				counts := l.series.Count(span, s.class)
				successes, requests, metered = successes+counts.Completions, requests+counts.Requests(), metered+x*row.Duration
			}
		}
	}
	return successes, requests, metered
}
