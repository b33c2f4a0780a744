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

func TestEveryLogTellsShedRequests(t *testing.T) {
	for name, layout := range map[string][2]string{
		"alb":     {"", `http 2026-03-04T%s.000000Z app/lb/1 192.0.2.1:1 192.0.2.2:80 0.000 0.050 0.000 %d - 1 1 "GET http://h:80/a HTTP/1.1" "-" - -`},
		"haproxy": {"", `192.0.2.1:1 [04/Mar/2026:%s.000] in back/one 0/0/0/50/50 %d 1 - - ---- 1/1/0/0/0 0/0 "GET /a HTTP/1.1"`},
		"iis":     {"#Fields: date time cs-method cs-uri-stem sc-status time-taken\n", "2026-03-04 %s GET /a %d 50"},
		"table":   {"time,url,status,latency_ms\n", "2026-03-04T%sZ,/a,%d,50"},
	} {
		t.Run(name, func(t *testing.T) {
			text := layout[0]
			for i := range 300 {
				text += fmt.Sprintf(layout[1]+"\n", fmt.Sprintf("10:%02d:%02d", i/60, i%60), []int{200, 200, 500, 503, 504}[i%5])
			}
			log := file(t, "log", text)
			log.Zone = "UTC"
			r := read(t, nil, sarOfTwoCores(t, "web1", "@ all 40 0 0 0 0 60\n"), log)
			wantThroughout(t, r, map[string]float64{"a.throughput": 0.4, "a.failures": 0.6, "a.shed": 0.4})
		})
	}
}

func TestEveryRecordingTellsStolenTime(t *testing.T) {
	nmon := "AAA,progname,nmon\n"
	for _, section := range []string{"CPU001,CPU 1", "CPU002,CPU 2", "CPU_ALL,CPU Total"} {
		nmon += section + ",User%,Sys%,Wait%,Idle%,Steal%\n"
	}
	for i := 1; i <= 3; i++ {
		nmon += fmt.Sprintf("ZZZZ,T%04[1]d,10:%02[1]d:00,04-MAR-2026\nCPU001,T%04[1]d,70,0,0,10,20\nCPU002,T%04[1]d,10,0,0,90,0\nCPU_ALL,T%04[1]d,40,0,0,50,10\n", i)
	}
	top := everyMinute("", "top - @ up 1 day\n%Cpu0  : 70.0 us,  0.0 sy,  0.0 ni, 10.0 id,  0.0 wa,  0.0 hi,  0.0 si, 20.0 st\n"+
		"%Cpu1  : 10.0 us,  0.0 sy,  0.0 ni, 90.0 id,  0.0 wa,  0.0 hi,  0.0 si,  0.0 st\n\n")
	for _, text := range []string{nmon, top} {
		wantThroughout(t, read(t, nil, file(t, "cpu.txt", text)), map[string]float64{"cpu.utilization": 0.4, "cpu.stolen": 0.1, "cpu.busiest_core": 0.9})
	}
	grafana := file(t, "cpu.csv", everyMinute(`"Time","Idle","User","System","Steal"`+"\n", "2026-03-04 @,50%,30%,10%,10%\n"))
	wantThroughout(t, read(t, nil, grafana), map[string]float64{"cpu.utilization": 0.4, "cpu.stolen": 0.1})
}

// Of 2,000 requests that take 1 to 2,000 ms, 99.9% take 1,998 ms at most.
func TestEveryToolThatHasItGivesP999(t *testing.T) {
	rows, hey := "users,latency_ms\n", "response-time,status-code,offset\n"
	for ms := 1; ms <= 2000; ms++ {
		rows += fmt.Sprintf("4,%d\n", ms)
		hey += fmt.Sprintf("%.3f,200,%d\n", float64(ms)/1e3, ms)
	}
	point := func(minute int) string {
		return fmt.Sprintf(`{"Timestamp": "2026-03-04T10:0%d:00Z", "Unit": "Seconds", "ExtendedStatistics": {"p99.9": 1.998}}`, minute)
	}
	for name, text := range map[string]string{
		"rows": rows, "hey": hey,
		"header":     "users,rps,avg_ms,latency 99.90% (ms)\n4,4,1000,1998\n",
		"cloudwatch": `{"Label": "TargetResponseTime", "Datapoints": [` + point(1) + "," + point(2) + "]}",
		"gatling":    "> request count 9 (OK=9 KO=0)\n> response time 99.9th percentile 1998 (OK=1998 KO=-)\n> mean requests/sec 3 (OK=3 KO=-)\n",
	} {
		t.Run(name, func(t *testing.T) {
			if got := column(t, read(t, nil, file(t, "results", text)), "p999")[0]; !(math.Abs(got/1.998-1) < 0.01) {
				t.Errorf("p999 is %g, want 1.998", got)
			}
		})
	}
}
