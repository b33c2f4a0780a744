package vegeta

import (
	"math"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/loadtest"
	"github.com/headroom/headroom/ingest/internal/record"
)

// JSON is the output of vegeta report -type=json, for one attack or many.
func JSON() record.Format {
	detect := func(head string) bool { return record.StartsObject(head, "latencies", "status_codes", "bytes_out") }
	return record.Format{Name: name, Detect: detect, Read: readJSON}
}

// A document has its times in nanoseconds.
type document struct {
	Latencies      map[string]float64
	Earliest       time.Time
	Duration, Wait float64

	Requests, Rate, Throughput, Success float64
}

func readJSON(in *record.Input, out *record.File) error {
	err := record.Objects(in, func(line int, d *document) {
		r := report{
			requests: d.Requests, successes: math.Round(d.Success * d.Requests), rate: d.Rate, throughput: d.Throughput,
			seconds: (d.Duration + d.Wait) / 1e9, times: record.NoTotals(),
		}
		r.times.Response = loadtest.Measured(d.Latencies["mean"] / 1e9)
		for level, nanos := range d.Latencies {
			loadtest.SetPercentile(&r.times, record.Number(strings.TrimSuffix(level, "th")), nanos/1e9)
		}
		// With -every, each report of an attack includes those before it.
		if last := len(out.Runs) - 1; last >= 0 && !d.Earliest.IsZero() && d.Earliest.Equal(out.Runs[last].Start) {
			out.Runs = out.Runs[:last]
			out.Notef("rows-left-out", "of the reports of one attack, only the last is used")
		}
		loadtest.AddRun(r.Finish, record.Run{Line: line, Start: d.Earliest}, out)
	})
	loadtest.SetClock(out)
	return err
}
