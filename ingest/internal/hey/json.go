package hey

import (
	"maps"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/loadtest"
	"github.com/headroom/headroom/ingest/internal/record"
)

// OhaJSON is oha's summaries as JSON.
func OhaJSON() record.Format {
	detect := func(head string) bool {
		return record.StartsObject(head, "summary", "requestsPerSec", "latencyPercentiles")
	}
	return record.Format{Name: "oha", Detect: detect, Read: readJSON}
}

// A document has its times in seconds, and null for those of a run without replies.
type document struct {
	Summary struct{ Total, Average, RequestsPerSec float64 }

	LatencyPercentiles, StatusCodeDistribution, ErrorDistribution map[string]float64
}

func readJSON(in *record.Input, out *record.File) error {
	out.Clock = record.NoClock
	return record.Objects(in, func(line int, d *document) {
		s := newSummary("")
		s.seconds, s.perSecond, s.times.Response = d.Summary.Total, d.Summary.RequestsPerSec, loadtest.Measured(d.Summary.Average)
		for name, seconds := range d.LatencyPercentiles {
			loadtest.SetPercentile(&s.times, record.Number(strings.TrimPrefix(name, "p")), seconds)
		}
		for _, status := range slices.Sorted(maps.Keys(d.StatusCodeDistribution)) {
			s.addReplies(record.Number(status), d.StatusCodeDistribution[status])
		}
		for _, message := range slices.Sorted(maps.Keys(d.ErrorDistribution)) {
			s.addErrors(message, d.ErrorDistribution[message])
		}
		loadtest.AddRun(s.Finish, record.Run{Line: line}, out)
	})
}
