// Package vegeta reads the reports of vegeta.
package vegeta

import (
	"cmp"
	"math"

	"github.com/headroom/headroom/ingest/internal/loadtest"
	"github.com/headroom/headroom/ingest/internal/record"
)

const name = "vegeta"

// A report is the figures of one attack, in seconds.
type report struct {
	requests, successes float64
	rate                float64 // at which requests were sent
	throughput          float64 // old releases leave it out
	seconds             float64 // from the first request to the last reply
	times               record.Totals
}

func (r *report) Finish(run *record.Run, out *record.File) bool {
	if !(r.requests > 0 && r.successes >= 0 && r.successes <= r.requests && r.seconds > 0) || math.IsInf(r.successes/r.seconds, 0) {
		return false
	}
	run.Totals, run.Rate, run.Duration = r.times, loadtest.Stated(r.rate), loadtest.Stated(r.seconds)
	run.Completions, run.Errors = r.successes, r.requests-r.successes
	run.Throughput = cmp.Or(loadtest.Stated(r.throughput), r.successes/r.seconds)
	loadtest.WarnOfMixedMean(run, out)
	return true
}
