package sysstat

import (
	"strings"
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
	"github.com/headroom/headroom/ingest/internal/record"
)

func sarCases() []readertest.Case {
	return []readertest.Case{{
		Name: "twelve-hour clock across midnight",
		Text: `Linux 5.15.0 (web) 	03/25/2024 	_x86_64_	(4 CPU)

11:58:00 PM  CPU  %user  %nice  %system  %iowait  %steal  %idle
11:59:00 PM  all  30.00   0.00    10.00     5.00    1.00  54.00
12:01:00 AM  all  10.00   5.00     5.00     0.00    0.00  80.00
Average:     all  16.67   3.33     6.67     1.67    0.33  71.33
`,
		Want: `2024-03-25 23:59:00 for 60 cpu 0.4 of 4
			2024-03-26 00:01:00 for 120 cpu 0.2 of 4`,
	}, {
		Name: "activities replay the day, with a restart",
		Text: `Linux 4.18.0 (db) 	2024-03-25 	_x86_64_	(2 CPU)

23:40:00  CPU  %usr  %nice  %sys  %iowait  %steal  %irq  %soft  %guest  %idle
23:50:00  all  20.0    0.0   5.0      0.0     0.0   1.0    4.0    20.0   50.0
23:50:00    0  90.0    0.0  10.0      0.0     0.0   0.0    0.0     0.0    0.0
00:00:00  all  10.0    0.0   0.0      0.0     0.0   0.0    0.0     0.0   90.0

23:40:00  CPU  MHz
23:50:00  all  2400.00

23:40:00  DEV     tps  await   %util
23:50:00  dev8-0  9.0    2.0   25.00
00:00:00  dev8-0  9.0    2.0  100.40

00:07:00  LINUX RESTART	(8 CPU)
00:08:00  COM 8 processors now

00:10:00  CPU  %usr  %nice  %sys  %iowait  %steal  %irq  %soft  %guest  %idle
00:20:00  all   5.0    0.0   0.0      0.0     0.0   0.0    0.0     0.0   95.0
`,
		Want: `2024-03-25 23:50:00 for 600 cpu 0.5 of 2
			2024-03-26 00:00:00 for 600 cpu 0.1 of 2
			2024-03-25 23:50:00 for 600 of 2 dev8-0 0.25
			2024-03-26 00:00:00 for 600 of 2 dev8-0 1
			2024-03-26 00:20:00 for 600 cpu 0.05 of 8`,
	}, {
		Name: "live and pretty",
		Text: `10:00:00  CPU  %user  %nice  %system  %iowait  %steal  %idle
10:00:05  all  50.0%   0.0%     0.0%     0.0%    0.0%  50.0%

10:00:00   tps  rkB/s  %util DEV
10:00:05  1.00   1.5M  12.5% vg-root

10:00:05  CPU  %user  %nice  %system  %iowait  %steal  %idle
10:00:10  all  60.0%   0.0%     0.0%     0.0%    0.0%  40.0%
`,
		Want: `day 1 10:00:05 for 5 cpu 0.5
			day 1 10:00:05 for 5 vg-root 0.125
			day 1 10:00:10 for 5 cpu 0.6`,
	}, {
		Name: "French",
		Text: `Linux 5.10.0 (web) 	04/03/2024 	_x86_64_	(2 CPU)

09:00:00  CPU  %user  %nice  %system  %iowait  %steal  %idle
09:00:10  all  12,25   0,00     0,25     0,00    0,00  87,50
Moyenne :  all  12,25   0,00     0,25     0,00    0,00  87,50
`,
		Want:  "2024-03-04 09:00:10 for 10 cpu 0.125 of 2",
		Notes: "assumed-clock: could be 3 April",
	}, {
		Name: "Korean",
		Text: `Linux 5.10.0 (web) 	2024년 03월 04일 	_x86_64_	(2 CPU)

09시 00분 00초  CPU  %user  %nice  %system  %iowait  %steal  %idle
09시 00분 10초  all  25.00   0.00     0.00     0.00    0.00  75.00
`,
		Want: "2024-03-04 09:00:10 for 10 cpu 0.25 of 2",
	}, {
		Name: "twelve-hour clock with a zone's name instead of PM",
		Text: `12:50:00  IST  CPU  %user  %nice  %system  %iowait  %steal  %idle
01:00:00  IST  all  25.00   0.00     0.00     0.00    0.00  75.00
`,
		Want: "day 1 13:00:00 for 600 cpu 0.25",
	}, {
		Name: "consecutive days tell the order of a date",
		Text: `Linux 5.10.0 (web) 	01/02/24 	_x86_64_	(1 CPU)
09:00:00  CPU  %user  %nice  %system  %idle
09:10:00  all  10.00   0.00     0.00  90.00
Linux 5.10.0 (web) 	02/02/24 	_x86_64_	(1 CPU)
09:00:00  CPU  %user  %nice  %system  %idle
09:10:00  all  20.00   0.00     0.00  80.00
`,
		Want: `2024-02-01 09:10:00 for 600 cpu 0.1 of 1
			2024-02-02 09:10:00 for 600 cpu 0.2 of 1`,
	}, {
		Name: "the end of summer time is no midnight",
		Text: `02:20:00  CPU  %user  %nice  %system  %idle
02:50:00  all  10.00   0.00     0.00  90.00
02:20:00  all  20.00   0.00     0.00  80.00
02:50:00  all  30.00   0.00     0.00  70.00
03:20:00  all  40.00   0.00     0.00  60.00
`,
		Want: `day 1 02:50:00 for 1800 cpu 0.1
			day 1 03:20:00 for 1800 cpu 0.2
			day 1 03:50:00 for 1800 cpu 0.3
			day 1 04:20:00 for 1800 cpu 0.4`,
		Notes: "assumed-clock: summer time",
	}, {
		Name: "a clock that is corrected, and a pause of an hour by day",
		Text: `09:00:00  CPU  %user  %nice  %system  %idle
09:30:00  all  10.00   0.00     0.00  90.00
09:20:00  all  20.00   0.00     0.00  80.00
09:50:00  all  30.00   0.00     0.00  70.00
11:20:00  all  40.00   0.00     0.00  60.00
`,
		Want: `day 1 09:30:00 for 1800 cpu 0.1
			day 1 09:50:00 for 1800 cpu 0.3
			day 1 11:20:00 for 5400 cpu 0.4`,
		Warns: "doubtful-clock: set back",
	}, {
		Name: "all processors stand for the machine, some do not",
		Text: `Linux 5.10.0 (web) 	2024-03-04 	_x86_64_	(2 CPU)
09:00:00  CPU  %user  %nice  %system  %idle
09:00:10    0  10.00   0.00     0.00  90.00
09:00:10    1  50.00   0.00     0.00  50.00
09:00:20    0  10.00   0.00     0.00  90.00
`,
		Want:  "2024-03-04 09:00:10 for 10 cpu 0.3 of 2",
		Warns: "missing-field: some processors",
	}, {
		Name: "rows that are cut short or missing a value",
		Text: `09:00:00  CPU  %user  %nice  %system  %idle
09:00:10  all  10.00   0.00     0.00  90.00
09:00:20  all  10.00   0.00     0.00    NaN
09:00:30  all  10.00   0.00     0.00  9
09:00:40  all  10.00
`,
		Want: `day 1 09:00:10 for 10 cpu 0.1
			skipped 3 from line 3`,
	}, {
		Name: "steal",
		Text: `09:00:00  CPU  %user  %nice  %system  %iowait  %steal  %idle
09:00:10  all  60.00   0.00     0.00     0.00   40.00   0.00
`,
		Want:  "day 1 09:00:10 for 10 cpu 0.6",
		Warns: "shared-processors: 40%",
	}, {
		Name: "in colour",
		Text: "09:00:00  CPU  %user  %idle\n09:00:10\x1b[32;22m  all\x1b[0m\x1b[34;1m  25.00\x1b[0m  75.00\x1b[0m\n",
		Want: "day 1 09:00:10 for 10 cpu 0.25",
	}, {
		Name: "Solaris",
		Text: `SunOS box 5.10 Generic sun4v    03/25/2024

09:00:00  %usr  %sys  %wio  %idle
09:05:00    30    12     8     50
`,
		Want: "2024-03-25 09:05:00 for 300 cpu 0.42",
	}, {
		Name: "a clock that goes back after a bad row",
		Text: `09:00:00  CPU  %user  %idle
09:30:00  all   0.00   0.00
09:20:00  all  20.00  80.00
09:30:00  all  30.00  70.00
`,
		Want: `day 1 09:30:00 for 600 cpu 0.3
			skipped 1 from line 2`,
		Warns: "doubtful-clock: set back",
	}, {
		Name: "AIX, by processor",
		Text: `AIX box 2 7 00F00000AB00    03/25/24

System configuration: lcpu=2 ent=0.50 mode=Uncapped

09:00:00 cpu  %usr  %sys  %wio  %idle  physc  %entc
09:05:00  0     70    10     0     20   0.20   40.0
          1      5     5     0     90   0.05   10.0
          U      -     -     0     50   0.25   50.0
          -     29     5     6     60   0.25   50.0

Average   0     70    10     0     20   0.20   40.0
          -     99     1     0      0   0.25   50.0
`,
		Want:  "2024-03-25 09:05:00 for 300 cpu 0.34 of 2",
		Warns: "shared-processors: uncapped",
	}, {
		Name: "HP-UX, by processor",
		Text: `HP-UX box B.11.31 U ia64    03/25/24

09:00:00     cpu  %usr  %sys  %wio  %idle
09:05:00       0    50    10     0     40
               1    10    10    10     70
          system    30    10     5     55
`,
		Want: "2024-03-25 09:05:00 for 300 cpu 0.4",
	}, {
		Name: "memory only",
		Text: `Linux 5.10.0 (web) 	2024-03-04 	_x86_64_	(2 CPU)

09:00:00  kbmemfree  %memused
09:00:10     123456     41.00
`,
		Warns: "no-measurements: sar -u",
	}}
}

func TestSar(t *testing.T) { readertest.Run(t, Sar(), sarCases()) }

func FuzzSar(f *testing.F) { readertest.Fuzz(f, Sar(), sarCases()) }

func TestArchiveSaysHowToConvert(t *testing.T) {
	for _, head := range []string{"\x96\xd5u!\x0c\x00", "–Õu!\x0c\x00"} {
		if !Archive().Detect(head) {
			t.Errorf("%q is not recognised", head)
		}
	}
	if err := Archive().Read(nil, nil); err == nil || !strings.Contains(err.Error(), "sadf -d") {
		t.Errorf("got %v, want the command to run", err)
	}
}

func TestSadfsDefaultLayoutSaysHowToConvert(t *testing.T) {
	if !SadfOther().Detect("db\t60\t2024-03-25 10:01:00 UTC\tall\t%user\t1.00\n") {
		t.Error("it is not recognised")
	}
	if err := SadfOther().Read(nil, nil); err == nil || !strings.Contains(err.Error(), "sadf -d") {
		t.Errorf("got %v, want the command to run", err)
	}
}

func TestToolsAreToldApart(t *testing.T) {
	formats := []record.Format{Sar(), Mpstat(), MpstatJSON(), Iostat(), IostatJSON(), Sadf(), SadfJSON()}
	for i, cases := range [][]readertest.Case{
		sarCases(), mpstatCases(), mpstatJSONCases(), iostatCases(), iostatJSONCases(), sadfCases(), sadfJSONCases(),
	} {
		for _, c := range cases {
			for j, format := range formats {
				if j != i && format.Detect(c.Text) {
					t.Errorf("%s's %q is taken for %s's", formats[i].Name, c.Name, format.Name)
				}
			}
		}
	}
}
