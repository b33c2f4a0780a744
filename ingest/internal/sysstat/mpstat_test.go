package sysstat

import (
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
)

func mpstatCases() []readertest.Case {
	return []readertest.Case{{
		Name: "topology, nodes and interrupts",
		Text: `Linux 6.1.0 (web) 	03/25/24 	_x86_64_	(2 CPU)

10:00:00  CPU CORE SOCK NODE  %usr %nice %sys %iowait %irq %soft %steal %guest %gnice %idle
10:00:02  all                 20.0   0.0  5.0     4.0  3.0   2.0    1.0    0.0    0.0  65.0
10:00:02    0    0    0    0  40.0   0.0 10.0     8.0  6.0   4.0    2.0    0.0    0.0  30.0

10:00:00  NODE  %usr %nice %sys %iowait %irq %soft %steal %guest %gnice %idle
10:00:02   all  99.0   0.0  0.0     0.0  0.0   0.0    0.0    0.0    0.0   1.0

10:00:00  CPU  intr/s
10:00:02  all   55.00
`,
		Want: "2024-03-25 10:00:02 for 2 cpu 0.3 of 2",
	}, {
		Name: "old columns",
		Text: `10:00:00 AM  CPU  %user %nice %sys %iowait %irq %soft %steal %idle  intr/s
10:00:05 AM  all   20.0   0.0  5.0     0.0  0.0   0.0    0.0  75.0  1020.0
`,
		Want: "day 1 10:00:05 for 5 cpu 0.25",
	}, {
		Name: "since boot",
		Text: `10:00:00  CPU  %usr %nice %sys %iowait %irq %soft %steal %idle
10:00:00  all  20.0   0.0  5.0     0.0  0.0   0.0    0.0  75.0
`,
		Warns: "no-measurements: mpstat 10",
		Notes: "rows-left-out: since boot",
	}}
}

func TestMpstat(t *testing.T) { readertest.Run(t, Mpstat(), mpstatCases()) }

func FuzzMpstat(f *testing.F) { readertest.Fuzz(f, Mpstat(), mpstatCases()) }

func mpstatJSONCases() []readertest.Case {
	return []readertest.Case{{
		Name: "across midnight",
		Text: `{"sysstat": {"hosts": [{"nodename": "web", "number-of-cpus": 2, "date": "03/25/2024", "statistics": [
  {"timestamp": "11:59:55 PM", "cpu-load": [
    {"cpu": "-1", "usr": 30.0, "sys": 10.0, "iowait": 5.0, "idle": 55.0}, {"cpu": "0", "usr": 100.0, "idle": 0.0}],
   "node-load": [{"node": "all", "usr": 1.0, "idle": 99.0}]},
  {"timestamp": "12:00:05 AM", "cpu-load": [{"cpu": "all", "usr": 10.0, "idle": 90.0}]}
]}]}}
`,
		Want: `2024-03-25 23:59:55 for 10 cpu 0.4 of 2
			2024-03-26 00:00:05 for 10 cpu 0.1 of 2`,
	}, {
		Name: "one report",
		Text: `{"sysstat": {"hosts": [{"statistics": [{"timestamp": "10:00:00", "cpu-load": [{"cpu": "all", "usr": 10, "idle": 90}]}]}]}}
`,
		Want:  "day 1 10:00:00 cpu 0.1",
		Warns: "missing-field: since boot",
	}}
}

func TestMpstatJSON(t *testing.T) { readertest.Run(t, MpstatJSON(), mpstatJSONCases()) }

func FuzzMpstatJSON(f *testing.F) { readertest.Fuzz(f, MpstatJSON(), mpstatJSONCases()) }
