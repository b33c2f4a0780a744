package vmstat

import (
	"strings"
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
)

func vmstatCases() []readertest.Case {
	return []readertest.Case{{
		Name: "guests, and times in UTC",
		Text: `--procs-- ---memory--- ---io--- -system-- --------cpu------- -----timestamp-----
 r  b  free  inact  bi  bo  in  cs  us  sy  id  wa  st  gu                 UTC
 1  0   900    100  10  10  50  80   2   1  97   0   0   0 2024-03-25 23:59:55
 3  0   900    100   0   0 900 990  10   5  50   4   1  30 2024-03-26 00:00:00
 0  0   900    100   0   0  40  70   0   0 100   0   0   0 2024-03-26 00:00:05
`,
		Want: `2024-03-26 00:00:00Z for 5 cpu 0.45
			2024-03-26 00:00:05Z for 5 cpu 0`,
	}, {
		Name: "times put before each line",
		Text: `2024-03-25 10:00:00 procs ---memory--- ----cpu----
2024-03-25 10:00:00  r  b  free  us sy id wa
2024-03-25 10:00:00  1  0   900   2  1 97  0
2024-03-25 10:00:10  1  0   900  20 10 69  0
`,
		Want: "2024-03-25 10:00:10 for 10 cpu 0.31",
	}, {
		Name: "BSD",
		Text: ` r b w  avm  fre  in   sy  cs us sy id
 0 0 0  1.2G 3.0G  5  700 300  1  1 98
 1 0 0  1.2G 3.0G  9 9000 800 30 20 50
`,
		Want: "untimed cpu 0.5",
	}, {
		Name: "a repeated header",
		Text: head + boot + strings.Repeat(busy, 20) + head + busy,
		Want: strings.Repeat("untimed cpu 0.6\n", 21),
	}, {
		Name: "a run after a screenful",
		Text: head + boot + strings.Repeat(busy, 20) + head + boot + busy,
		Want: strings.Repeat("untimed cpu 0.6\n", 21),
	}, {
		Name: "a run after a date",
		Text: head + boot + strings.Repeat(busy, 20) + "Mon Mar 25 10:00:00 UTC 2024\n" + head + busy + busy,
		Want: strings.Repeat("untimed cpu 0.6\n", 21),
	}, {
		Name: "short runs",
		Text: head + boot + busy + head + busy + busy + " 1 0 900\n",
		Want: `untimed cpu 0.6
			untimed cpu 0.6
			skipped 1 from line 9`,
	}, {
		Name: "disks",
		Text: `disk- ------------reads------------ ------------writes----------- -----IO------
       total merged sectors      ms  total merged sectors      ms    cur    sec
sda      100      1     800      50    200      2    1600      90      0      1
`,
		Warns: "no-measurements: vmstat -t 10",
	}, {
		Name: "Polish",
		Text: `procs ---pamięć--- ----cpu----
dz bl  wolna uż sy be io sk
 1  0    900  2  1 97  0  0
 1  0    900 20 10 60 10  0
`,
		Want: "untimed cpu 0.3",
	}}
}

func TestVmstat(t *testing.T) { readertest.Run(t, Format(), vmstatCases()) }

func FuzzVmstat(f *testing.F) { readertest.Fuzz(f, Format(), vmstatCases()) }

const (
	head = "procs -memory- --io-- -system- ---cpu---\n r b free bi bo in cs us sy id wa\n"
	boot = " 0 0 900 12 30 100 200 2 1 97 0\n"
	busy = " 4 0 900 0 80 900 4000 50 10 38 2\n"
)
