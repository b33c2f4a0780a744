package ingest_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/ingest/internal/readertest"
	"github.com/headroom/headroom/models"
)

// These tests are of what a mean utilization and a count of successes hide.

// everyMinute repeats lines, with the time in place of their @, for the minutes 10:01 to 10:05.
func everyMinute(head, lines string) string {
	for minute := 1; minute <= 5; minute++ {
		head += strings.ReplaceAll(lines, "@", fmt.Sprintf("10:%02d:00", minute))
	}
	return head
}

func sarOfTwoCores(t *testing.T, host, rows string) ingest.Source {
	t.Helper()
	head := "Linux 6.1.0 (" + host + ") \t2026-03-04 \t_x86_64_\t(2 CPU)\n\n10:00:00 CPU %user %nice %system %iowait %steal %idle\n"
	source := file(t, host+".txt", everyMinute(head, rows))
	source.Zone = "UTC"
	return source
}

func metrics(t *testing.T, throughput string) ingest.Source {
	t.Helper()
	return file(t, "metrics.csv", everyMinute("time,throughput\n", "2026-03-04T@Z,"+throughput+"\n"))
}

// oneASecond logs requests whose statuses go round.
func oneASecond(t *testing.T, statuses ...int) ingest.Source {
	t.Helper()
	var log strings.Builder
	for i := range 300 {
		fmt.Fprintf(&log, "[04/Mar/2026:10:%02d:%02d +0000] \"GET /a\" %d 1 0.050\n", i/60, i%60, statuses[i%len(statuses)])
	}
	return file(t, "access.log", log.String())
}

func wantThroughout(t *testing.T, r *ingest.Reading, values map[string]float64) {
	t.Helper()
	for name, want := range values {
		for _, got := range column(t, r, name) {
			if !(math.Abs(got-want) < 1e-9) {
				t.Errorf("%s is %g, want %g", name, got, want)
			}
		}
	}
}

func TestStolenTimeAndTheBusiestParts(t *testing.T) {
	hot := sarOfTwoCores(t, "web1", "@ all 40 0 0 0 10 50\n@ 0 70 0 0 0 20 10\n@ 1 10 0 0 0 0 90\n")
	cool := sarOfTwoCores(t, "web2", "@ all 10 0 0 0 0 90\n@ 0 10 0 0 0 0 90\n@ 1 10 0 0 0 0 90\n")
	wantThroughout(t, read(t, nil, hot, metrics(t, "5")), map[string]float64{"cpu.utilization": 0.4, "cpu.stolen": 0.1, "cpu.busiest_core": 0.9})
	wantThroughout(t, read(t, nil, hot, cool, metrics(t, "5")), map[string]float64{"web.replicas": 2, "web.utilization": 0.25, "web.busiest_host": 0.5})
	wantThroughout(t, read(t, openSite(models.Workload{Name: "shop"}), hot, cool, metrics(t, "5")),
		map[string]float64{"cpu.utilization": 0.25, "cpu.stolen": 0.05, "cpu.busiest_core": 0.9, "cpu.busiest_host": 0.5})
}

func TestShedRequests(t *testing.T) {
	r := read(t, nil, sarOfTwoCores(t, "web1", "@ all 40 0 0 0 0 60\n"), oneASecond(t, 200, 200, 200, 200, 404, 500, 429, 503, 499, 504))
	wantThroughout(t, r, map[string]float64{"a.throughput": 0.4, "a.failures": 0.6, "a.shed": 0.4})
	wantWarning(t, r, "shed-requests", "20% of the requests were turned away")
	wantWarning(t, r, "timed-out-requests", "20% of the requests timed out", "lack the slowest")
	wantWarning(t, r, "failed-requests", "20% of the requests failed")
}

func TestSampling(t *testing.T) {
	sar, log := sarOfTwoCores(t, "web1", "@ all 40 0 0 0 0 60\n"), oneASecond(t, 200)
	readertest.WantDiagnostic(t, read(t, nil, sar, log, metrics(t, "10")).Diagnostics, "sampled-log: sampling: 10%", models.Serious)
	wantWarning(t, read(t, nil, sar, log, metrics(t, "0.5")), "counts-disagree", "only 50%")

	log.Sampling = 0.1
	r := read(t, nil, sar, log, metrics(t, "10"))
	if wantThroughout(t, r, map[string]float64{"a.throughput": 10, "a.response": 0.05}); len(r.Warnings) > 0 {
		t.Errorf("unwanted warnings: %q", r.Warnings)
	}
	table := metrics(t, "10")
	table.Sampling = 0.25
	wantThroughout(t, read(t, nil, sar, table), map[string]float64{"throughput": 40})

	log.Sampling = 10
	wantError(t, nil, []ingest.Source{log}, "sampling is 10")
}
