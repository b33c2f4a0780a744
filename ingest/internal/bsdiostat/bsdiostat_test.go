package bsdiostat

import (
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
)

func cases() []readertest.Case {
	return []readertest.Case{{
		Name: "macOS, with figures that run together and a row that is cut off",
		Text: `              disk0               disk4       cpu    load average
    KB/t  tps  MB/s     KB/t  tps  MB/s  us sy id   1m   5m   15m
   21.50   12  0.25     8.00    0  0.00   4  2 94  1.10 1.20 1.30
  128.0012000 1500.00   0.00    0  0.00  35 15 50  2.10 1.40 1.35
    4.00    2  0.01     0.00    0  0.00   0  0 100  1,90 1,40 1,35
    4.00    2  0.01     0.00    0  0.00   7
`,
		Want: `untimed cpu 0.5
			untimed cpu 0
			skipped 1 from line 6`,
		Notes: "limited-recording: before each line",
	}, {
		Name: "FreeBSD, with times put before it",
		Text: `2026-03-25 10:00:00        tty            ada0             cpu
2026-03-25 10:00:00  tin  tout  KB/t tps  MB/s  us ni sy in id
2026-03-25 10:00:00    0    12 20.00   3  0.06   1  0  1  0 98
2026-03-25 10:00:10    0    80 16.00  50  0.78  30 15 10 15 30
`,
		Want: "2026-03-25 10:00:10 for 10 cpu 0.7",
	}, {
		Name: "disks alone",
		Text: `              disk0
    KB/t  tps  MB/s
   21.50   12  0.25
`,
		Warns: "no-measurements: iostat -C",
	}}
}

func TestIostat(t *testing.T) { readertest.Run(t, Format(), cases()) }

func FuzzIostat(f *testing.F) { readertest.Fuzz(f, Format(), cases()) }
