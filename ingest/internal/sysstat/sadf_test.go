package sysstat

import (
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
)

func sadfCases() []readertest.Case {
	return []readertest.Case{{
		Name: "sections and a restart",
		Text: `# hostname;interval;timestamp;CPU;%user;%nice;%system;%iowait;%steal;%idle
db;58;2024-03-25 10:01:00 UTC;-1;30,00;0,00;10,00;5,00;0,00;55,00
db;58;2024-03-25 10:01:00 UTC;0;90,00;0,00;10,00;0,00;0,00;0,00
# hostname;interval;timestamp;CPU;total/s
db;58;2024-03-25 10:01:00 UTC;-1;12,00
# hostname;interval;timestamp;DEV;tps;%util
db;58;2024-03-25 10:01:00 UTC;sda;5,00;20,00
db;58;2024-03-25 10:01:00 UTC;sdb;5,00;30,00
db;-1;2024-03-25 10:05:00 UTC;LINUX-RESTART	(8 CPU)
db;-1;2024-03-25 10:05:30 UTC;COM a;b
# hostname;interval;timestamp;CPU;%user;%nice;%system;%iowait;%steal;%idle
db;60;1711361220;-1;10.00;0.00;0.00;0.00;0.00;90.00
db;60;1711361280;-1;10.0
`,
		Want: `2024-03-25 10:01:00Z for 58 cpu 0.4
			2024-03-25 10:01:00Z for 58 sda 0.2 sdb 0.3
			2024-03-25 10:07:00Z for 60 cpu 0.1 of 8
			skipped 1 from line 13`,
	}, {
		Name: "horizontal, in local time",
		Text: `# hostname;interval;timestamp;CPU;%user;%system;%idle[...];runq-sz;ldavg-1;DEV;tps;%util[...]
db;10;2024-03-25 10:00:10;-1;20.00;5.00;75.00;0;40.00;10.00;50.00;1;0.00;0.00;100.00;3;0.50;data;4.00;12.00;logs;1.00;3.00
`,
		Want: "2024-03-25 10:00:10 for 10 cpu 0.25 data 0.12 logs 0.03",
	}, {
		Name: "horizontal, where interfaces look like disks",
		Text: `# hostname;interval;timestamp;DEV;tps;%util[...];IFACE;rxpck/s;%ifutil[...]
db;10;2024-03-25 10:00:10 UTC;sda;4.00;12.00;nvme0n1;1.00;3.00;lo;5.00;0.00;eth0;7.00;50.00
`,
		Want: "2024-03-25 10:00:10Z for 10 sda 0.12 nvme0n1 0.03",
	}, {
		Name: "two hosts",
		Text: `# hostname;interval;timestamp;CPU;%user;%idle
a;10;2024-03-25 10:00:10 UTC;-1;20.00;80.00
b;10;2024-03-25 10:00:20 UTC;-1;30.00;70.00
`,
		Want: `2024-03-25 10:00:10Z for 10 cpu 0.2
			2024-03-25 10:00:20Z for 10 cpu 0.3`,
		Warns: "several-hosts: a file of its own",
	}, {
		Name: "a restart first, and saved by a spreadsheet",
		Text: `db,-1,2024-03-25 10:00:00 UTC,"LINUX-RESTART	(4 CPU)",,
# hostname,interval,timestamp,CPU,%user,%idle
db,10,2024-03-25 10:00:10 UTC,-1,20,80
`,
		Want: "2024-03-25 10:00:10Z for 10 cpu 0.2 of 4",
	}}
}

func TestSadf(t *testing.T) { readertest.Run(t, Sadf(), sadfCases()) }

func FuzzSadf(f *testing.F) { readertest.Fuzz(f, Sadf(), sadfCases()) }

func sadfJSONCases() []readertest.Case {
	return []readertest.Case{{
		Name: "decimal commas and a restart",
		Text: `{"sysstat": {"hosts": [{"nodename": "db", "number-of-cpus": 2, "file-date": "2024-03-25", "statistics": [
  {},
  {"timestamp": {"date": "2024-03-25", "time": "10:01:00", "utc": 1, "interval": 60},
   "cpu-load-all": [{"cpu": "all", "usr": 30,50, "sys": 9,50, "iowait": 5,00, "idle": 55,00}],
   "disk": [{"disk-device": "cciss\/c0d0", "util-percent": 12,50}]},
  {"timestamp": {"date":"2024-03-25","time":"10:09:00","tz":"UTC","interval":30},"cpu-load":[{"cpu":"all","user":10,"idle":90}]}
], "restarts": [{"boot": {"date": "2024-03-25", "time": "10:05:00", "utc": 1, "cpu_count": 4}}]}]}}
`,
		Want: `2024-03-25 10:01:00Z for 60 cpu 0.4 of 2 cciss/c0d0 0.125
			2024-03-25 10:09:00Z for 30 cpu 0.1 of 4`,
	}}
}

func TestSadfJSON(t *testing.T) { readertest.Run(t, SadfJSON(), sadfJSONCases()) }

func FuzzSadfJSON(f *testing.F) { readertest.Fuzz(f, SadfJSON(), sadfJSONCases()) }
