package ingest_test

import (
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/ingest/internal/readertest"
	"github.com/headroom/headroom/models"
)

// files are texts by their paths in a folder.
type files map[string]string

func folderOf(t *testing.T, all ...files) ingest.Source {
	t.Helper()
	root := t.TempDir()
	for _, some := range all {
		for name, text := range some {
			if err := os.MkdirAll(filepath.Dir(filepath.Join(root, name)), 0o700); err != nil {
				t.Fatal(err)
			}
			write(t, root, name, text)
		}
	}
	return ingest.Source{Path: root}
}

// A system completes speed, 2 × speed and 2.5 × speed requests a second for 1, 4 and 8 users.
type system float64

func (s system) each(text func(users int, perSecond float64) string) []string {
	return []string{text(1, float64(s)), text(4, 2*float64(s)), text(8, 2.5*float64(s))}
}

// named gives the texts of the three runs a file each.
func named(pattern string, texts []string) files {
	return files{fmt.Sprintf(pattern, 1): texts[0], fmt.Sprintf(pattern, 4): texts[1], fmt.Sprintf(pattern, 8): texts[2]}
}

func (s system) wrk(url string) []string {
	return s.each(func(users int, x float64) string {
		return fmt.Sprintf("Running 10s test @ %s\n  1 threads and %d connections\n  Thread Stats   Avg      Stdev     Max   +/- Stdev\n"+
			"    Latency   %.2fms  1.00ms  90.00ms   80.00%%\n  %.0f requests in 10.00s, 1.00MB read\nRequests/sec:  %.2f\n", url, users, 1e3*float64(users)/x, 10*x, x)
	})
}

func (s system) ab(more string) []string {
	return s.each(func(users int, x float64) string {
		return fmt.Sprintf("Concurrency Level: %d\nComplete requests: 1000\n%sRequests per second: %.2f [#/sec] (mean)\n", users, more, x)
	})
}

func (s system) pgbench(script string) []string {
	return s.each(func(users int, x float64) string {
		return fmt.Sprintf("transaction type: %s\nnumber of clients: %d\nduration: 10 s\ntps = %f\n", script, users, x)
	})
}

func (s system) sysbench(writes int) []string {
	return s.each(func(users int, x float64) string {
		return fmt.Sprintf("Running the test with following options:\nNumber of threads: %d\n    read:   70\n    write:   %d\n    transactions: %.0f (%.2f per sec.)\n",
			users, writes, 10*x, x)
	})
}

// hey does not print its users.
func (s system) hey() []string {
	return s.each(func(users int, x float64) string {
		return fmt.Sprintf("Summary:\n  Total:\t10.0000 secs\n  Slowest:\t0.5 secs\n  Fastest:\t0.001 secs\n  Average:\t%.4f secs\n  Requests/sec:\t%.4f\n\n"+
			"Status code distribution:\n  [200]\t%.0f responses\n", float64(users)/x, x, 10*x)
	})
}

func (s system) rows(before string) string {
	return strings.Join(s.each(func(users int, x float64) string { return fmt.Sprintf("%s%d,%g\n", before, users, x) }), "")
}

func inOne(texts ...[]string) files {
	return files{"all.txt": strings.Join(slices.Concat(texts...), "")}
}

func TestSystemsAreNotPooled(t *testing.T) {
	const slow, fast, header = system(100), system(400), "users,tps\n"
	folders := named("apache/c%d.txt", slow.wrk("http://h/"))
	maps.Copy(folders, named("nginx/c%d.txt", fast.wrk("http://h/")))
	for group, all := range map[string]files{
		"nginx":       folders,
		"reads":       {"writes.csv": header + slow.rows(""), "reads.csv": header + fast.rows("")},
		"workers4":    {"workers_1.csv": header + slow.rows(""), "workers_4.csv": header + fast.rows("")},
		"sweep2":      {"run1/r.csv": header + slow.rows(""), "run2/r.csv": header + fast.rows("")},
		"pg":          {"r.csv": "db," + header + slow.rows("mysql,") + fast.rows("pg,")},
		"payload64":   {"r.csv": "payload," + header + slow.rows("4096,") + fast.rows("64,")},
		"after":       {"r.csv": "Before\n" + header + slow.rows("") + "After\n" + header + fast.rows("")},
		"url2":        inOne(slow.wrk("http://h/a?key=hunter2"), fast.wrk("http://h/b?key=hunter2")),
		"keepalive":   inOne(slow.ab(""), fast.ab("Keep-Alive requests: 1000\n")),
		"select-only": inOne(slow.pgbench("update.sql"), fast.pgbench("<builtin: select only>")),
		"plain":       inOne(slow.sysbench(20), fast.sysbench(0)),
	} {
		t.Run(group, func(t *testing.T) {
			source := folderOf(t, all)
			r := read(t, nil, source)
			wantColumn(t, r, "throughput", 100, 200, 250)
			readertest.WantDiagnostic(t, r.Diagnostics, "mixed-runs: "+group+" (3 runs", models.Serious)
			if strings.Contains(fmt.Sprint(r.Diagnostics), "hunter2") {
				t.Errorf("a URL is shown in %v", r.Diagnostics)
			}
			source.Group = group
			wantColumn(t, read(t, nil, source), "throughput", 400, 800, 1000)
			source.Group = "all"
			wantColumn(t, read(t, nil, source), "users", 1, 4, 8, 1, 4, 8)
			source.Group = "other"
			wantError(t, nil, []ingest.Source{source}, "unknown group")
		})
	}
}

func TestSystemsAtOneLoadOrInRowsOfRequests(t *testing.T) {
	r := read(t, nil, file(t, "r.csv", "shards,users,tps,url\n1,24,4,http://h/?hunter2\n3,24,9,http://h/?hunter3\n"))
	readertest.WantDiagnostic(t, r.Diagnostics, "mixed-runs: shards3-url2", models.Serious)

	text := "db,id,users,latency_ms\n"
	for i := range 100 {
		text += fmt.Sprintf("%s,%d,4,%d\n", []string{"old", "new"}[i/50], i, 30-i/50*20)
	}
	source := file(t, "r.csv", text)
	source.Group = "new"
	wantColumn(t, read(t, nil, source), "response", 0.01)
}

func TestRepeatsUnderOtherNamesAreOneGroup(t *testing.T) {
	r := read(t, nil, folderOf(t, named("a%d.txt", system(100).wrk("http://h/")), named("b%d.txt", system(110).wrk("http://h/"))))
	wantColumn(t, r, "throughput", 100, 200, 250, 110, 220, 275)
	wantNote(t, r, "grouped-runs", "a, b for one test")
}

func TestOtherFilesStopNothing(t *testing.T) {
	runs := system(100).wrk("http://h/")
	source := folderOf(t, named("c%d.txt", runs), files{
		"README.md": system(7).wrk("http://h/")[0], "plot.py": "# mean throughput\nfor n in range(1, 4):\n", "a.png": "\x89PNG\x00", "access.log": "",
		"prices.csv": "item,price\ntea,3\n", "mem.csv": "VmRSS,Threads,Active\n5000,1,41000\n", "notes.txt": "Throughput was good.\n", "endpoints.csv": "Endpoint,Total Requests,Median (ms)\nlogin,5000,12\n", "x.zip": "PK\x03\x04",
		"stats.csv": "container,cpu_usage(%)\napi,131.2\n", "empty/.keep": "", "tool/node_modules/x/r.csv": "users,tps\n1,9\n", "tool/package.json": "{}",
	})
	paths, _ := filepath.Glob(filepath.Join(source.Path, "*"))
	var byShell []ingest.Source
	for _, path := range paths {
		byShell = append(byShell, ingest.Source{Path: path})
	}
	for _, sources := range [][]ingest.Source{{source}, byShell} {
		r := read(t, nil, sources...)
		wantColumn(t, r, "throughput", 100, 200, 250)
		var told []string
		for _, d := range r.Diagnostics {
			if told = append(told, d.Origins...); d.Severity == models.Serious {
				t.Error(d)
			}
		}
		wantSaid(t, told, "README.md", "plot.py", "a.png", "access.log", "prices.csv", "mem.csv", "notes.txt", "x.zip", "stats.csv")
	}
	wantError(t, nil, []ingest.Source{{Path: filepath.Join(source.Path, "empty")}}, "no files in the folder")
}

func TestADamagedFileIsSerious(t *testing.T) {
	damaged := files{"r.csv": "users,tps\n1,9\n2,oops\n", "README": "Tuesday\n"}
	r := read(t, nil, folderOf(t, damaged, named("c%d.txt", system(100).wrk("http://h/"))))
	wantColumn(t, r, "throughput", 100, 200, 250)
	readertest.WantDiagnostic(t, r.Diagnostics, "damaged-file: oops", models.Serious)
	wantSaid(t, r.Warnings, "r.csv:3")
	wantError(t, nil, []ingest.Source{folderOf(t, damaged)}, "r.csv:3", "oops")
}

func TestExclude(t *testing.T) {
	source := folderOf(t, named("c%d.txt", system(100).wrk("http://h/")), named("old/c%d.txt", system(7).wrk("http://h/")))
	source.Exclude = []string{"old", "c4.*", "typo*"}
	r := read(t, nil, source)
	wantColumn(t, r, "users", 1, 8)
	wantWarning(t, r, "unused-exclude", "typo*")
	source.Exclude = []string{"*.txt"}
	wantError(t, nil, []ingest.Source{source}, "every file is excluded")
}

func TestLoadsFromNames(t *testing.T) {
	runs := system(100).hey()
	for _, pattern := range []string{"vus-%d.txt", "%dusers/out.txt", "result-1m-%d.txt", "hey_%d.txt"} {
		r := read(t, nil, folderOf(t, named(pattern, runs)))
		wantColumn(t, r, "users", 1, 4, 8)
		wantNote(t, r, "load-from-name", "took the users")
	}
	wantColumn(t, read(t, nil, folderOf(t, named("c%d0.txt", system(100).wrk("http://h/")))), "users", 1, 4, 8)

	// Eight requests were in flight, which two users cannot do.
	wantWarning(t, read(t, nil, file(t, "2c-4g.txt", runs[2])), "unknown-load", "stands for the load")

	r := read(t, nil, folderOf(t, named("c%d.txt", runs), files{"warmup.txt": system(30).hey()[0]}))
	wantColumn(t, r, "users", 1, 4, 8)
	wantWarning(t, r, "unknown-load", "left out")
}

func TestRecordingsJoinTheRunsThatTheyAreNamedAfter(t *testing.T) {
	vmstat := func(busy int) string {
		return " r  b   swpd   free   buff  cache   si   so    bi    bo   in   cs us sy id wa st\n" +
			strings.Repeat(fmt.Sprintf(" 1 0 0 100 10 10 0 0 0 0 1 1 %d 0 %d 0 0\n", busy, 100-busy), 5)
	}
	for run, recording := range map[string]string{
		"wrk-c%d.txt": "vmstat-c%d.txt", "c%d/wrk.txt": "c%d/vmstat.txt", "wrk_c%d_20260301_101500.txt": "cpu_%d_20260301_101458.txt",
	} {
		recordings := files{fmt.Sprintf(recording, 1): vmstat(30), fmt.Sprintf(recording, 8): vmstat(75)}
		r := read(t, nil, folderOf(t, named(run, system(100).wrk("http://h/")), recordings))
		wantColumn(t, r, "cpu.utilization", 0.3, math.NaN(), 0.75)
	}
}

func TestCopiesOfRunsCountOnce(t *testing.T) {
	runs := system(100).wrk("http://h/")
	r := read(t, nil, folderOf(t, named("c%d.txt", runs), inOne(runs), files{"c4 (copy).txt": runs[1]}))
	wantColumn(t, r, "throughput", 100, 200, 250)
	wantNote(t, r, "duplicate-input", "repeats the figures")
}

// history is Locust's, of 100 requests a second for a minute.
func history(start int, users func(second int) int) string {
	text := "Timestamp,User Count,Type,Name,Requests/s,Failures/s,Total Request Count,Total Failure Count,Total Average Response Time\n"
	for i := range 60 {
		text += fmt.Sprintf("%d,%d,,Aggregated,100,0,%d,0,10\n", 1772445600+start+i, users(i), 100*i)
	}
	return text
}

func TestARampBesideACurveIsLeftOut(t *testing.T) {
	all := files{"ramp.csv": history(900, func(second int) int { return 1000 + 100*second }), "host.csv": "timestamp,cpu_percent\n"}
	for _, users := range []int{1, 4, 8} {
		all[fmt.Sprintf("u%d.csv", users)] = history(100*users, func(int) int { return users })
	}
	for i := range 60 {
		all["host.csv"] += fmt.Sprintf("%d,40\n", 1772445700+i)
	}
	r := read(t, nil, folderOf(t, all))
	wantColumn(t, r, "users", 1, 4, 8)
	wantColumn(t, r, "cpu.utilization", 0.4, math.NaN(), math.NaN())
	wantWarning(t, r, "unknown-load", "the test is left out")
}

func TestALogBesideACurveIsWarnedOf(t *testing.T) {
	r := read(t, nil, folderOf(t, named("c%d.txt", system(100).wrk("http://h/")), files{"access.log": newShop("2026-03-10T09:00:00Z", 5).log(0, 5)}))
	wantWarning(t, r, "unknown-load", "access.log: has no users")
}

func TestASweepOfPacedRatesIsOneTest(t *testing.T) {
	const header = "threads,throughput,response\n"
	for _, names := range []string{"rate0 rate1 rate2 rate3 rate4", "low mid high peak over"} {
		sweep := files{}
		for i, row := range []string{"10,3,0.02", "10,6,0.02", "10,9,0.03", "10,15,0.1", "10,12,0.8"} {
			sweep[strings.Fields(names)[i]+".csv"] = header + row
		}
		if r := read(t, nil, folderOf(t, sweep)); len(r.Observations.Rows) != len(sweep) {
			t.Errorf("%s: %d runs are left; %q", names, len(r.Observations.Rows), r.Warnings)
		}
	}
	r := read(t, nil, folderOf(t, files{"a.csv": header + "10,3,0.02\n10,6,0.02\n10,9,0.03", "b.csv": header + "10,3,0.1\n10,6,0.2\n10,9,0.3"}))
	readertest.WantDiagnostic(t, r.Diagnostics, "mixed-runs: 2 different", models.Serious)

	// These users think for a second on each of three systems.
	r = read(t, nil, folderOf(t, files{"a.csv": header + "19,19,0.001", "b.csv": header + "19,13.57,0.4", "c.csv": header + "19,10,0.9"}))
	readertest.WantDiagnostic(t, r.Diagnostics, "mixed-runs: 3 different", models.Serious)
}

// Ten connections at 100 requests a second take 100 ms each, by Little's law.
func TestAMeanThatWrkBiasedIsAmended(t *testing.T) {
	report := func(mean, errors string) *ingest.Reading {
		return read(t, nil, file(t, "wrk.txt", "  1 threads and 10 connections\n    Latency   "+mean+"  1.00ms  900.00ms   80.00%\n"+
			"  Latency Distribution\n     99%  500.00ms\n  1000 requests in 10.00s, 1.00MB read\n"+errors+"Requests/sec:  100.00\n"))
	}
	wantThroughout(t, report("95.00ms", ""), map[string]float64{"response": 0.095})
	wantThroughout(t, report("130.00ms", ""), map[string]float64{"response": 0.1, "p99": 0.5})
	r := report("40.00ms", "  Socket errors: connect 0, read 0, write 0, timeout 30\n")
	if wantThroughout(t, r, map[string]float64{"response": 0.1}); len(r.Observations.Measures) != 2 {
		t.Errorf("the measures are %v, want no percentile without the slowest requests", r.Observations.Measures)
	}
}

func TestHostsOfAnotherGroupAreNotWarnedOf(t *testing.T) {
	sar := func(host string) string {
		return everyMinute("Linux 6.1.0 ("+host+") \t2026-03-04 \t_x86_64_\t(2 CPU)\n\n10:00:00 CPU %user %system %idle\n", "@ all 40 0 60\n")
	}
	source := folderOf(t, named("single-wrk-c%d.txt", system(100).wrk("http://h/")), named("cluster-wrk-c%d.txt", system(400).wrk("http://h/")),
		files{"a/cluster-sar-c8.txt": sar("a"), "b/cluster-sar-c8.txt": sar("b")})
	if r := read(t, nil, source); strings.Contains(fmt.Sprint(r.Diagnostics), "the hosts") {
		t.Errorf("the warnings are %q", r.Warnings)
	}
	source.Group = "cluster"
	r := read(t, nil, source)
	wantNote(t, r, "assumed-layout", "the hosts are the resources a")
	if busy := column(t, r, "b.utilization"); !slices.Contains(busy, 0.4) {
		t.Errorf("b was %v busy, want 40%% in the run that its recording is named after", busy)
	}
}

func TestCPUBusyIsAShareUnlessItIsAService(t *testing.T) {
	wantColumn(t, read(t, nil, file(t, "r.csv", "cpu.count,throughput,cpu.busy\n4,10,0.45\n")), "cpu.utilization", 0.45)
	wantColumn(t, read(t, nil, file(t, "r.csv", "cpu.quota,throughput,cpu.busy\n4,10,0.45\n")), "cpu.busy", 0.45)
}
