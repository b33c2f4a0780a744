package ingest_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// timed is a table with a row for each step of so many seconds from nine o'clock.
func timed(t *testing.T, step int, header string, rows ...string) ingest.Source {
	text := "time,duration," + header + "\n"
	for i, row := range rows {
		text += fmt.Sprintf("%d,%d,%s\n", 1773133200+step*(i+1), step, row)
	}
	return file(t, "table.csv", text)
}

func TestColumnsOfServices(t *testing.T) {
	r := read(t, nil, timed(t, 60, "web_replicas,web.quota,web.request (millicores),web.busy,web.throttled,web.waiting,disk.busy %,db.busy",
		"2,500m,250,750m,0,1,20,5%", "3,0.5,250,1.2,0,2,30,6%", "3,1500m,250,2.5,35,3,40,7%"), timed(t, 60, "throughput", "10", "20", "30"))
	wantColumn(t, r, "web.replicas", 2, 3, 3)
	wantColumn(t, r, "web.quota", 0.5, 0.5, 1.5)
	wantColumn(t, r, "web.request", 0.25, 0.25, 0.25)
	wantColumn(t, r, "web.busy", 0.75, 1.2, 2.5)
	wantColumn(t, r, "web.throttled", 0, 0, 0.35)
	wantColumn(t, r, "disk.utilization", 0.2, 0.3, 0.4)
	wantColumn(t, r, "db.utilization", 0.05, 0.06, 0.07)
	wantColumn(t, r, "throughput", 10, 20, 30)

	r = read(t, openSite(models.Workload{Name: "web"}), timed(t, 60, "replicas,quota,throttled,tps", "2,0.5,10%,9"))
	wantColumn(t, r, "cpu.quota", 0.5)
	wantColumn(t, r, "cpu.throttled", 0.1)
}

func TestMeanReplicasKeepTheUnitsBusy(t *testing.T) {
	r := read(t, nil, timed(t, 60, "web.replicas,web.utilization,tps", "2,0.6,1", "2.4,0.5,1", "2.4,0.9,1", "2.01,1,1", "0.3,0.5,1"))
	wantColumn(t, r, "web.replicas", 2, 2, 3, 2, 1)
	wantColumn(t, r, "web.utilization", 0.6, 0.6, 0.72, 1, 0.15)
	wantNote(t, r, "assumed-layout", "rounded the means of web.replicas")

	r = read(t, nil, timed(t, 60, "web.replicas,web.quota,web.busy,tps", "2.4,0.5,0.9,1", "2.4,0.5,1.1,1"))
	wantColumn(t, r, "web.replicas", 2, 3)
	wantColumn(t, r, "web.busy", 0.9, 1.1)

	r = read(t, nil, timed(t, 60, "web.replicas,web.quota,web.busy,tps", "0,0,0,0"))
	if settings := r.Observations.Rows[0].Settings; len(settings) > 0 {
		t.Errorf("a service that is scaled to nothing ran with %v", settings)
	}
}

func TestJoiningKeepsTheUnitsBusy(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		var rows []string
		var busy [2]float64
		for i := range 8 {
			replicas, utilization := rapid.IntRange(1, 9).Draw(r, "replicas"), float64(rapid.IntRange(1, 90).Draw(r, "percent"))/100
			rows, busy[i/4] = append(rows, fmt.Sprintf("%d,0.3,%v", replicas, utilization)), busy[i/4]+float64(replicas)*0.3*utilization/4
		}
		got := read(t, nil, timed(t, 15, "web.replicas,web.quota,web.utilization", rows...), timed(t, 60, "tps", "1", "2"))
		replicas, quotas := column(t, got, "web.replicas"), column(t, got, "web.quota")
		for i, utilization := range column(t, got, "web.utilization") {
			if x := replicas[i] * quotas[i] * utilization; math.Abs(x/busy[i]-1) > 1e-6 || quotas[i] != 0.3 || replicas[i] != math.Round(replicas[i]) {
				r.Fatalf("%v replicas of %v keep %v cores busy, want %v", replicas[i], quotas[i], x, busy[i])
			}
		}
	})
}

func TestFractionalCountIsAQuota(t *testing.T) {
	load := saved(t, "web.throughput", "|10 20 30 40")
	r := read(t, openSite(models.Workload{Name: "web"}), saved(t, "cpu.count", "|1.5 1.5 3 3"), saved(t, "cpu.utilization", "|0.1 0.2 0.3 0.4"), load)
	wantColumn(t, r, "cpu.quota", 1.5, 1.5, 3, 3)
	wantColumn(t, r, "cpu.utilization", 0.1, 0.2, 0.3, 0.4)
	if wantNote(t, r, "assumed-layout", "read as the CPU limit cpu.quota"); len(r.Warnings) > 0 {
		t.Errorf("warnings %q", r.Warnings)
	}

	wantColumn(t, read(t, nil, file(t, "runs.csv", "cores,users,tps\n1,8,100\n1.5,8,150\n2,8,190\n")), "cpu.quota", 1, 1.5, 2)

	// One interval in which a machine was added is no limit.
	r = read(t, nil, saved(t, "cpu.count", "|2 2.5 4 4"), saved(t, "cpu.utilization", "|0.6 0.6 0.3 0.3"), load)
	wantColumn(t, r, "cpu.count", 2, 3, 4, 4)
	wantColumn(t, r, "cpu.utilization", 0.6, 0.5, 0.3, 0.3)
}

func TestSavedRepliesOfPods(t *testing.T) {
	const use = `"__name__":"container_cpu_usage_seconds_total",`
	r := read(t, nil, saved(t, "throughput", "|1 2 3"), saved(t, "web.quota", `"pod":"a"|0.5 0.5 0.5`, `"pod":"b"|0.5 0.5 0.5`),
		saved(t, "web.busy", use+`"pod":"a","container":"app"|0 6 18`, use+`"pod":"b","container":"app"|0 12 24`, use+`"pod":"a"|0 6 18`))
	wantColumn(t, r, "web.busy", 0.3, 0.4)
	wantColumn(t, r, "web.quota", 0.5, 0.5)
}

func TestRoutesGiveWayToServices(t *testing.T) {
	s := newShop("2026-03-10T09:00:00Z", 2)
	r := read(t, nil, timed(t, 60, "search.busy", "0.1", "0.2"), file(t, "access.log", s.log(0, 2)))
	wantColumn(t, r, "search-requests.throughput", float64(s.search[0])/60, float64(s.search[1])/60)
	if got := fmt.Sprint(r.Observations.Routes); !strings.Contains(got, "{search-requests ^GET /search") {
		t.Errorf("the routes are %s", got)
	}
}
