package ingest_test

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

func TestClocksAreLinedUp(t *testing.T) {
	for _, c := range []struct {
		name, start, host string
		east              time.Duration
		says              string
	}{
		{"the log's zone", "2026-03-10T09:00:00+01:00", "web", time.Hour, "UTC+01:00"},
		{"a log in UTC", "2026-03-10T09:00:00Z", "web", -7 * time.Hour, "UTC-07:00"},
		{"a quarter-hour zone", "2026-03-10T09:00:00Z", "web", 5*time.Hour + 45*time.Minute, "UTC+05:45"},
		{"a zone that overlaps either way", "2026-03-10T09:00:00Z", "web", 30 * time.Minute, "UTC+00:30"},
		{"midnight", "2026-03-10T23:30:00Z", "web", 0, "as UTC"},
		{"another date", "2026-03-10T20:00:00Z", "web", 13 * time.Hour, "UTC+13:00"},
		{"no date", "2026-03-10T21:30:00Z", "", 2 * time.Hour, "UTC+02:00"},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newShop(c.start, 60)
			r := read(t, nil, file(t, "sar.txt", s.sar(c.host, c.east, 0, 60)), file(t, "access.log", s.log(0, 60)))
			wantUtilizationLaw(t, r, 60)
			wantSaid(t, slices.Concat(r.Notes, r.Warnings), c.says)
			if got := r.Observations.Rows[0].Time; !got.Equal(s.minute(1)) {
				t.Errorf("the first interval ends at %v, want %v", got, s.minute(1))
			}
		})
	}
}

func TestZoneIsObeyed(t *testing.T) {
	s := newShop("2026-07-10T09:00:00Z", 3)
	for _, zone := range []string{"Europe/Oslo", "+02:00", "UTC+02"} {
		for _, host := range []string{"web", ""} {
			sar := file(t, "sar.txt", s.sar(host, 2*time.Hour, 0, 3))
			sar.Zone = zone
			r := read(t, nil, sar, file(t, "access.log", s.log(0, 3)))
			if wantUtilizationLaw(t, r, 3); len(r.Warnings) > 0 {
				t.Errorf("%s: warnings %q", zone, r.Warnings)
			}
		}
	}
	wantError(t, nil, []ingest.Source{{Path: "-", Zone: "Oslo"}}, "unknown zone", "Europe/Oslo")
}

func TestSummerTimeBetweenFiles(t *testing.T) {
	s := newShop("2026-03-28T23:00:00Z", 200)
	r := read(t, nil, file(t, "sa28", s.sar("web", time.Hour, 0, 120)), file(t, "sa29", s.sar("web", 2*time.Hour, 120, 200)), file(t, "access.log", s.log(0, 200)))
	wantUtilizationLaw(t, r, 200)
}

func TestNoOverlapShowsBothSpans(t *testing.T) {
	log := file(t, "access.log", newShop("2026-03-10T09:00:00Z", 30).log(0, 30))
	days := newShop("2026-03-14T09:00:00Z", 30)
	wantError(t, nil, []ingest.Source{file(t, "sar.txt", days.sar("web", 0, 0, 30)), log},
		"2026-03-14 09:00:00 to 09:30:00 local time", "2026-03-10 09:00:00 to 09:30:00 UTC")
	// Some zone would make these meet, but their loads have nothing in common.
	hours := newShop("2026-03-10T15:00:00Z", 30)
	wantError(t, nil, []ingest.Source{file(t, "sar.txt", hours.sar("web", 0, 0, 30)), log}, "do not overlap", "sar.txt at +06:00")
}

func TestGapsAreLeftOut(t *testing.T) {
	s := newShop("2026-03-10T09:00:00Z", 60)
	folder := t.TempDir()
	write(t, folder, "access.log", s.log(40, 60))
	write(t, folder, "access.log.2", s.log(0, 20))
	r := read(t, nil, ingest.Source{Path: folder}, file(t, "a.txt", s.sar("web", 0, 5, 45)), file(t, "b.txt", s.sar("web", 0, 50, 60)))
	wantUtilizationLaw(t, r, 15+5+10)
	wantNote(t, r, "gaps", "gaps in the log")
}

func TestOverlappingLogsAreAddedUp(t *testing.T) {
	s := newShop("2026-03-10T09:00:00Z", 1)
	other := shop{s.start, []int{90}, []int{10}}
	r := read(t, nil, file(t, "sar.txt", s.sar("web", 0, 0, 1)), file(t, "a.log", s.log(0, 1)), file(t, "b.log", other.log(0, 1)))
	wantColumn(t, r, "browse.throughput", float64(s.browse[0]+90)/60)
	wantWarning(t, r, "overlapping-logs", "cover the same time")
}

func TestACopyOfALogCountsOnce(t *testing.T) {
	s := newShop("2026-03-10T09:00:00Z", 5)
	r := read(t, nil, folderOf(t, files{"sar.txt": s.sar("web", 0, 0, 5), "access.log": s.log(0, 5), "access.log.1.gz": gzipped(t, s.log(0, 5))}))
	wantUtilizationLaw(t, r, 5)
	wantNote(t, r, "duplicate-input", "same requests")
}

func TestHostsArePooled(t *testing.T) {
	s := newShop("2026-03-10T09:00:00Z", 10)
	log := file(t, "access.log", s.log(0, 10))
	hosts := []ingest.Source{file(t, "a.txt", s.sar("web1", 0, 0, 10)), file(t, "b.txt", s.sar("web2", 0, 0, 10)), log}
	r, err := ingest.Read(t.Context(), hosts, ingest.Options{PoolHosts: true})
	if err != nil {
		t.Fatal(err)
	}
	wantUtilizationLaw(t, r, 10)
	wantColumn(t, r, "cpu.count", slices.Repeat([]float64{2}, 10)...)
	wantWarning(t, r, "several-hosts", "pooled the hosts web1, web2")

	site := openSite(models.Workload{Name: "web"})
	site.Resources = []models.Resource{{Name: "app", Kind: models.Processor}, {Name: "db", Kind: models.Processor}}
	app := file(t, "a.txt", s.sar("web1", 0, 0, 10))
	app.Address = "app.utilization"
	r = read(t, site, app, file(t, "b.txt", s.sar("db.example", 0, 0, 10)), log)
	wantColumn(t, r, "db.utilization", column(t, r, "app.utilization")...)
	if len(r.Warnings) > 0 {
		t.Errorf("warnings %q", r.Warnings)
	}
}

func TestRequestsGoToTheSitesWorkloads(t *testing.T) {
	s := newShop("2026-03-10T09:00:00Z", 2)
	sources := []ingest.Source{file(t, "sar.txt", s.sar("web", 0, 0, 2)), file(t, "access.log", s.log(0, 2))}
	rates := func(kinds ...[]int) []float64 {
		sum := make([]float64, 2)
		for _, requests := range kinds {
			sum[0], sum[1] = sum[0]+float64(requests[0])/60, sum[1]+float64(requests[1])/60
		}
		return sum
	}

	lone := openSite(models.Workload{Name: "Web"})
	lone.Resources[0].Name = "cores"
	r := read(t, lone, sources...)
	wantColumn(t, r, "Web.throughput", rates(s.browse, s.search)...)
	wantColumn(t, r, "cores.count", 1, 1)

	r = read(t, openSite(models.Workload{Name: "find", Match: "search$"}, models.Workload{Name: "nightly", Class: models.Batch}), sources...)
	wantColumn(t, r, "find.throughput", rates(s.search)...)
	wantColumn(t, r, "find.response", 0.012, 0.012)
	wantWarning(t, r, "unmatched-requests", fmt.Sprintf("%d requests, such as GET /browse, fit no workload", s.browse[0]+s.browse[1]))

	r = read(t, openSite(models.Workload{Name: "rest"}, models.Workload{Name: "b", Match: "^GET /browse"}, models.Workload{Name: "x", Match: "^/x"}), sources...)
	wantColumn(t, r, "rest.throughput", rates(s.search)...)
	wantWarning(t, r, "unmatched-requests", "no request fits the match of x")

	r = read(t, openSite(models.Workload{Name: "search"}, models.Workload{Name: "browse"}), sources...)
	wantUtilizationLaw(t, r, 2)
}

func TestFailuresAreNotThroughput(t *testing.T) {
	var log strings.Builder
	for second := range 10 {
		for _, tail := range []string{"200 1 0.100", "302 1 0.300", "500 1 9.000"} {
			fmt.Fprintf(&log, "::1 - - [10/Mar/2026:09:00:%02d +0000] \"GET /a HTTP/1.1\" %s\n", second, tail)
		}
	}
	r := read(t, nil, file(t, "access.log", log.String()))
	wantColumn(t, r, "a.throughput", 2)
	wantColumn(t, r, "a.failures", 1)
	wantColumn(t, r, "a.response", 0.2)
	wantColumn(t, r, "a.response_cv", 0.1*math.Sqrt(16.0/15)/0.2) // of the 8 seconds within
	wantWarning(t, r, "failed-requests", "33.3% of the requests failed")
}

func TestWhatWasRun(t *testing.T) {
	s := newShop("2026-03-10T09:00:00Z", 1)
	site := openSite(models.Workload{Name: "web"})
	site.Resources[0].Count = 8
	count := address(t, "cpu.count")

	r := read(t, site, file(t, "sar.txt", s.sar("web", 0, 0, 1)))
	wantColumn(t, r, "cpu.count", 1)
	wantWarning(t, r, "site-differs", "cpu.count at 1, but the site says 8")

	wantColumn(t, read(t, site, file(t, "sar.txt", s.sar("web", 0, 0, 1), count.Set(4))), "cpu.count", 4)
	wantColumn(t, read(t, site, file(t, "runs.csv", "cpu.count,throughput\n2,10\n,11\n", count.Set(4))), "cpu.count", 2, 4)

	batch := openSite(models.Workload{Name: "nightly", Class: models.Batch})
	wantColumn(t, read(t, batch, file(t, "runs.csv", "threads,tps\n3,10\n")), "nightly.jobs", 3)
	wantError(t, site, []ingest.Source{file(t, "runs.csv", "wbe.throughput\n3\n")}, "runs.csv", `did you mean "web"`)
}

func TestSweepReadsBack(t *testing.T) {
	r := read(t, openSite(models.Workload{Name: "-web"}), file(t, "sweep.csv",
		"'-web.rate,method,stable,throughput,cost,'-web.throughput,'-web.response,'-web.response.low,'-web.response.high\n"+
			"5,exact,true,5,30,5,0.2,0.1,0.3\n50,exact,false,10,30,10,,,\n"))
	wantColumn(t, r, "-web.rate", 5, 50)
	wantColumn(t, r, "-web.response", 0.2, math.NaN())
	if len(r.Observations.Measures) != 2 || len(r.Warnings) > 0 {
		t.Errorf("measures %v, warnings %q", r.Observations.Measures, r.Warnings)
	}
}

func TestTablesAreJoinedOnTime(t *testing.T) {
	r := read(t, nil,
		file(t, "cpu.csv", "time,cpu.utilization\n120,0.2\n240,0.5\n360,0.9\n"),
		file(t, "web.csv", "time,web.throughput,web.response\n60,10,0.1\n120,30,0.2\n180,40,0.3\n240,60,0.3\n"))
	wantColumn(t, r, "cpu.utilization", 0.2, 0.5)
	wantColumn(t, r, "web.throughput", 20, 50)
	wantColumn(t, r, "web.response", 0.175, 0.3) // by requests, not by time
}

// ramp is a JMeter log of 2 and then 8 users, for two minutes each, and sar beside it.
func ramp() (jtl, sar string) {
	start := time.Date(2026, time.March, 10, 9, 0, 0, 0, time.UTC)
	jtl, sar = "timeStamp,elapsed,label,responseCode,success,allThreads\n", "Linux 6.1.0 (web) \t2026-03-10 \t_x86_64_\t(4 CPU)\n\n09:00:00 CPU %user %nice %system %iowait %steal %idle\n"
	for second := range 240 {
		users, at := 2+6*(second/120), start.Add(time.Duration(second)*time.Second)
		jtl += strings.Repeat(fmt.Sprintf("%d,500,home,200,true,%d\n", at.UnixMilli(), users), users)
		if second%10 == 9 {
			sar += fmt.Sprintf("%s all %d 0 0 0 0 %d\n", at.Add(time.Second).Format(time.TimeOnly), 10*users, 100-10*users)
		}
	}
	return jtl, sar
}

func TestPlateausPickUpUtilization(t *testing.T) {
	jtl, sar := ramp()
	r := read(t, nil, file(t, "ramp.jtl", jtl), file(t, "sar.txt", sar))
	wantColumn(t, r, "users", 2, 8)
	wantColumn(t, r, "throughput", 2, 8)
	wantColumn(t, r, "cpu.utilization", 0.2, 0.8)
	wantColumn(t, r, "cpu.count", 4, 4)
}

func TestRecordingsWithoutTimes(t *testing.T) {
	vmstat := func(idle int) string {
		return "procs memory swap io system cpu\n r b swpd free buff cache si so bi bo in cs us sy id wa st\n" +
			"0 0 0 9 9 9 0 0 0 0 1 1 1 0 99 0 0\n" + strings.Repeat(fmt.Sprintf("0 0 0 9 9 9 0 0 0 0 1 1 %d 0 %d 0 0\n", 100-idle, idle), 3)
	}
	users := address(t, "users")
	r := read(t, nil,
		file(t, "a.csv", "throughput\n10\n", users.Set(1)), file(t, "b.csv", "throughput\n30\n", users.Set(4)),
		file(t, "b.txt", vmstat(40), users.Set(4)), file(t, "a.txt", vmstat(80), users.Set(1)))
	wantColumn(t, r, "cpu.utilization", 0.2, 0.6)

	r = read(t, nil, file(t, "runs.csv", "users,throughput\n1,10\n4,30\n"), file(t, "vmstat.txt", vmstat(40)))
	wantColumn(t, r, "throughput", 10, 30)
	wantWarning(t, r, "unjoined-utilization", "vmstat.txt: passed over")
}

func TestDevices(t *testing.T) {
	sar := file(t, "sar.txt", "10:00:00 DEV tps %util\n10:01:00 sda 9 40\n10:01:00 sda1 9 40\n10:01:00 sdb 9 60\n10:01:00 sdc 0 0\n")
	r := read(t, nil, sar)
	if got := fmt.Sprint(r.Observations.Measures); got != "[sda.utilization sdb.utilization]" {
		t.Errorf("measures %s, want the two busy disks", got)
	}
	site := openSite(models.Workload{Name: "web"})
	site.Resources = append(site.Resources, models.Resource{Name: "SDA", Kind: models.Channel})
	r = read(t, site, sar)
	wantColumn(t, r, "SDA.utilization", 0.4)
	wantWarning(t, r, "disk-utilization", "SSD")
	wantWarning(t, r, "unmatched-resource", "passed over sdb (60% busy)")
}

func TestSameResultOnAnyNumberOfCores(t *testing.T) {
	log := file(t, "access.log", newShop("2026-03-10T09:00:00Z", 200).log(0, 200))
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one := read(t, nil, log)
	runtime.GOMAXPROCS(8)
	if diff := cmp.Diff(one, read(t, nil, log), cmpopts.EquateNaNs(), cmpopts.IgnoreUnexported(ingest.Observation{})); diff != "" {
		t.Error(diff)
	}
}

func TestSummerTimeWithinAFile(t *testing.T) {
	// Oslo's clocks change at 01:00 UTC, two hours into each recording.
	for start, east := range map[string][2]time.Duration{"2026-03-28T23:00:00Z": {time.Hour, 2 * time.Hour}, "2026-10-24T23:00:00Z": {2 * time.Hour, time.Hour}} {
		s := newShop(start, 200)
		_, after, _ := strings.Cut(s.sar("", east[1], 119, 200), "\n")
		for _, zone := range []string{"", "Europe/Oslo"} {
			sar := file(t, "sar.txt", s.sar("web", east[0], 0, 119)+after)
			sar.Zone = zone
			r := read(t, nil, sar, file(t, "access.log", s.log(0, 200)))
			wantUtilizationLaw(t, r, 200)
			wantNote(t, r, "assumed-clock", "summer time")
		}
	}
}
