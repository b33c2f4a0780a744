package ingest_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// checkCurve reads texts as files, and compares the rows' users and one measure.
func checkCurve(t *testing.T, measure models.Address, want map[float64]float64, texts ...string) {
	t.Helper()
	var sources []ingest.Source
	for i, text := range texts {
		sources = append(sources, file(t, fmt.Sprint(i), text))
	}
	reading := read(t, nil, sources...)
	rows, column := reading.Observations.Rows, reading.Observations.Column(measure)
	if len(rows) != len(want) || column < 0 {
		t.Fatalf("got %d rows of %v, want %d with %v", len(rows), reading.Observations.Measures, len(want), measure)
	}
	for _, row := range rows {
		var users float64
		for _, s := range row.Settings {
			if s.Address.Field == models.Users {
				users = s.Value.Number
			}
		}
		if got := row.Values[column]; !(math.Abs(got-want[users]) <= 0.02*want[users]) {
			t.Errorf("%v is %g with %g users, want %g", measure, got, users, want[users])
		}
	}
}

// In the stepped tests below, each user completes ten requests a second.
func TestSteppedTestsGiveACurve(t *testing.T) {
	const start = 1711360800
	var jmeter, k6, locust strings.Builder
	jmeter.WriteString("timeStamp,elapsed,label,responseMessage,success,allThreads\n")
	k6.WriteString("metric_name,timestamp,metric_value,status\n")
	locust.WriteString("Timestamp,User Count,Type,Name,Total Request Count,Total Failure Count,Total Average Response Time\n")
	total := 0
	for second := range 60 {
		users := 1 << (second / 20)
		fmt.Fprintf(&k6, "vus,%d,%d,\n", start+second, users)
		for i := range 10 * users {
			fmt.Fprintf(&jmeter, "%d,50,home,OK,true,%d\n", (start+second)*1000+i*90/users, users)
			fmt.Fprintf(&k6, "http_req_duration,%d,50,200\n", start+second)
		}
		total += 10 * users
		fmt.Fprintf(&locust, "%d,%d,,Aggregated,%d,0,50\n", start+second+1, users, total)
	}
	for _, text := range []string{jmeter.String(), k6.String(), locust.String()} {
		checkCurve(t, models.Address{Field: models.Throughput}, map[float64]float64{1: 10, 2: 20, 4: 40}, text)
	}
	// The totals of the same test are no fourth run.
	checkCurve(t, models.Address{Field: models.Throughput}, map[float64]float64{1: 10, 2: 20, 4: 40}, locustStats, locust.String())
}

func TestDatedRunsPickUpSarWhoseDayComesFirst(t *testing.T) {
	const sar = `Linux 6.1.0 (db) 	04/03/24 	_x86_64_	(2 CPU)
10:00:00 CPU %user %nice %system %idle
10:00:10 all 30.00  0.00    0.00 70.00
10:00:20 all  0.00  0.00    0.00 100.0
10:00:30 all 55.00  0.00    0.00 45.00
`
	run := func(start string, clients, tps int) string {
		return fmt.Sprintf("2024-03-04T%s+01:00\ntransaction type: a.sql\nnumber of clients: %d\nduration: 10 s\ntps = %d\n", start, clients, tps)
	}
	checkCurve(t, models.Address{Owner: "cpu", Field: models.Utilization}, map[float64]float64{1: 0.3, 2: 0.55},
		sar, run("10:00:00", 1, 60)+run("10:00:20", 2, 110))
}

const locustStats = "Type,Name,Request Count,Failure Count,Average Response Time,Requests/s\n,Aggregated,1400,0,50,23.3\n"

func TestRunWithoutALoadIsWarnedOf(t *testing.T) {
	wantWarning(t, read(t, nil, file(t, "stats.csv", locustStats)), "unknown-load", "users or rate are not known", "set: {users")
	if r := read(t, nil, file(t, "stats.csv", locustStats, address(t, "users").Set(4))); len(r.Warnings) > 0 {
		t.Errorf("warnings %q", r.Warnings)
	}
}

func TestPartialSecondsOfALogAreLeftOut(t *testing.T) {
	// pgbench's log of 100 transactions a second, from 0.9 s past a round time.
	log := func(transactions int) ingest.Source {
		var b strings.Builder
		for i := range transactions {
			fmt.Fprintf(&b, "0 %d 9000 0 %d %d\n", i, 1711360800+(90+i)/100, (90+i)%100*10_000)
		}
		return file(t, "log", b.String())
	}
	wantColumn(t, read(t, nil, log(320)), "script_0.throughput", 100)
	wantColumn(t, read(t, nil, log(3820)), "script_0.throughput", 100, 100)
	wantWarning(t, read(t, nil, log(50)), "no-measurements", "too short")
}

func TestUnservedRequestsAreErrorsButNoWork(t *testing.T) {
	r := read(t, nil, file(t, "wrk.txt", `1 threads and 10 connections
1000 requests in 10.00s, 1.00MB read
Socket errors: connect 1, read 20, write 0, timeout 0
Non-2xx or 3xx responses: 250
Requests/sec: 100.00
`))
	wantColumn(t, r, "failures", 25)
	if f := r.Files[0]; f.Completions != 750 || f.Errors != 271 {
		t.Errorf("%v completions and %v errors, want 750 and 271", f.Completions, f.Errors)
	}
}

func TestReportTakesTheTimeOfItsLog(t *testing.T) {
	var log strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&log, "%d %d 20000 0 %d 0\n", i%2, i/2, 1711360800+i/100)
	}
	checkCurve(t, address(t, "cpu.utilization"), map[float64]float64{2: 0.3}, log.String(),
		"transaction type: a.sql\nnumber of clients: 2\nactually processed: 1000\nlatency average = 20 ms\ntps = 100\n",
		"time,cpu.utilization\n1711360810,0.3\n1711360820,0.9\n")
}

func TestRampWithoutPlateausIsWarnedOf(t *testing.T) {
	history := "Timestamp,User Count,Type,Name,Total Request Count,Total Failure Count,Total Average Response Time\n"
	for second := range 12 {
		history += fmt.Sprintf("%d,%d,,Aggregated,%d,0,50\n", 1711360800+second, 1<<second, 100*second)
	}
	wantWarning(t, read(t, nil, file(t, "history.csv", history)), "unknown-load", "no number of users was held")
}

func TestBusyUsersOfAnOpenTestAreNoLoad(t *testing.T) {
	const start = 1711360800
	k6 := "metric_name,timestamp,metric_value,status\n"
	for second := range 62 {
		rate := 20 + 20*(second/30)
		k6 += fmt.Sprintf("vus,%d,%d,\n", start+second, rate/20+second*second%3)
		k6 += strings.Repeat(fmt.Sprintf("http_req_duration,%d,50,200\n", start+second), rate)
	}
	r := read(t, nil, file(t, "k6.csv", k6))
	wantColumn(t, r, "throughput", 20, 20, 40, 40, 40)
	wantNote(t, r, "throughput-as-load", "sent at a set rate")
	for _, row := range r.Observations.Rows {
		if len(row.Settings) > 0 {
			t.Errorf("an interval was run with %v", row.Settings)
		}
	}
}

func TestSetupLongBeforeATestDoesNotMakeItOpen(t *testing.T) {
	const start = 1711360800
	k6 := "metric_name,timestamp,metric_value,status\n" + fmt.Sprintf("http_req_duration,%d,50,200\n", start-300)
	for second := range 60 {
		users := 1 << (second / 20)
		k6 += fmt.Sprintf("vus,%d,%d,\n", start+second, users)
		k6 += strings.Repeat(fmt.Sprintf("http_req_duration,%d,100,200\n", start+second), 10*users)
	}
	wantColumn(t, read(t, nil, file(t, "k6.csv", k6)), "users", 1, 2, 4)
}
