package sysstat

import (
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
)

func iostatCases() []readertest.Case {
	return []readertest.Case{{
		Name: "old columns, and a name on its own line",
		Text: `Linux 2.6.18 (db) 	03/25/2024

Time: 02:00:00 PM
avg-cpu:  %user  %nice %system %iowait  %steal  %idle
           1.00   0.00    1.00    0.00    0.00  98.00

Device:  rrqm/s  r/s  await  svctm  %util
sda        0.00  1.0    5.0    2.0   0.20

Time: 02:00:10 PM
avg-cpu:  %user  %nice %system %iowait  %steal  %idle
          30.00   0.00    5.00   20.00    0.00  45.00

Device:  rrqm/s  r/s  await  svctm  %util
sda        0.00  200    9.0    2.0  40.00
cciss/c0d0p1
           0.00  100    9.0    2.0  20.00
`,
		Want: "2024-03-25 14:00:10 for 10 cpu 0.35 sda 0.4 cciss/c0d0p1 0.2",
	}, {
		Name: "pretty, and two runs",
		Text: `Linux 6.1.0 (db) 	03/25/24 	_x86_64_	(4 CPU)

 r/s  rkB/s Device
1.00   1.3M vda

 aqu-sz  %util Device
   0.01   1.0% vda

 r/s  rkB/s Device
9.00   2.0M vda

 aqu-sz  %util Device
   0.50  30.0% vda

Linux 6.1.0 (db) 	03/25/24 	_x86_64_	(4 CPU)

Device  r/s  %util
vda     1.0    2,0

Device  r/s  %util
vda     1.0  103,0
`,
		Want: `untimed of 4 vda 0.3
			untimed of 4 vda 1`,
		Notes: "limited-recording: no times",
	}, {
		Name: "rounded stamps with a zone",
		Text: `2024-03-25T10:00:00+0200
Device  r/s  %util
vda     1.0    1.0
2024-03-25T10:00:01+0200
Device  r/s  %util
vda     1.0   10.0
2024-03-25T10:00:03+0200
Device  r/s  %util
vda     1.0   20.0
2024-03-25T10:00:04+0200
Device  r/s  %util
vda     1.0   30.0
`,
		Want: `2024-03-25 08:00:01Z for 1 vda 0.1
			2024-03-25 08:00:03Z for 1 vda 0.2
			2024-03-25 08:00:04Z for 1 vda 0.3`,
	}, {
		Name: "without -x",
		Text: `25.03.2024 10:00:00
avg-cpu:  %user  %nice %system %iowait  %steal  %idle
           1,00   0,00    1,00    0,00    0,00  98,00
Device  tps  kB_read/s
vda     1,0        2,0
25.03.2024 10:00:05
avg-cpu:  %user  %nice %system %iowait  %steal  %idle
          11,00   0,00    1,50    0,00    0,00  87,50
Device  tps  kB_read/s
vda     1,0        2,0
`,
		Want:  "2024-03-25 10:00:05 for 5 cpu 0.125",
		Notes: "limited-recording: no %util",
	}, {
		Name: "idle disks left out",
		Text: `Device  r/s  %util
vda     1.0    1.0
vdb     1.0    1.0

Device  r/s  %util
vdb     9.0   40.0

Device  r/s  %util

`,
		Want: `untimed vdb 0.4 vda 0
			untimed vda 0 vdb 0`,
		Notes: "assumed-layout: -z",
	}, {
		Name: "a disk that is unplugged",
		Text: `Device  r/s  %util
vda     0.0    0.0
vdb     1.0    1.0

Device  r/s  %util
vda     9.0   40.0
`,
		Want: "untimed vda 0.4",
	}}
}

func TestIostat(t *testing.T) { readertest.Run(t, Iostat(), iostatCases()) }

func FuzzIostat(f *testing.F) { readertest.Fuzz(f, Iostat(), iostatCases()) }

func iostatJSONCases() []readertest.Case {
	return []readertest.Case{{
		Name: "stray comma, and interrupted",
		Text: `{"sysstat": {"hosts": [{"nodename": "db", "number-of-cpus": 4, "date": "03/25/24", "statistics": [
  ,
  {"timestamp": "03/25/24 10:00:00", "avg-cpu": {"user": 1.0, "idle": 99.0}, "disk": [{"disk_device": "vda", "util": 1.0}]},
  {"timestamp": "03/25/24 10:00:05", "avg-cpu": {"user": 40.0, "iowait": 10.0, "idle": 50.0}, "disk": [{"disk_device": "vda", "util": 25.0}]},
  {"timestamp": "03/25/24 10:00:10", "avg-cpu": {"user": 4
`,
		Want: "2024-03-25 10:00:05 for 5 cpu 0.4 of 4 vda 0.25",
	}, {
		Name: "two documents",
		Text: `{"sysstat": {"hosts": [{"statistics": [{"disk": [{"disk_device": "a", "util": 1}]}, {"disk": [{"disk_device": "a", "util": 20}]}]}]}}
{"sysstat": {"hosts": [{"statistics": [{"disk": [{"disk_device": "a", "util": 2}]}, {"disk": [{"disk_device": "a", "util": 30}]}]}]}}
`,
		Want: `untimed a 0.2
			untimed a 0.3`,
	}}
}

func TestIostatJSON(t *testing.T) { readertest.Run(t, IostatJSON(), iostatJSONCases()) }

func FuzzIostatJSON(f *testing.F) { readertest.Fuzz(f, IostatJSON(), iostatJSONCases()) }
