package nmon

import (
	"slices"
	"strings"
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
)

const linux = `AAA,progname,nmon
AAA,host,shop
AAA,cpus,4
CPU_ALL,CPU Total shop,User%,Sys%,Wait%,Idle%,Steal%,Busy,CPUs
DISKBUSY,Disk %Busy shop,sda
DISKBUSY1,Disk %Busy shop,sdb
ZZZZ,T0001,23:59:01,31-DEC-2025
AAA,boottime,noon
CPU_ALL,T0001,90.0,10.0,0.0,0.0,0.0,,4
ZZZZ,T0002,00:00:01,01-JAN-2026
CPU001,T0002,99.0,1.0,0.0,0.0,0.0
CPU_ALL,T0002,30.0,10.0,8.0,50.0,2.0,,4
DISKBUSY,T0002,25.0
DISKBUSY1,T0002,101.5
TOP,0000012,T0002,190.0
ZZZZ,T0003,00:01:01,01-JAN-2026
`

const linuxSamples = `2026-01-01 00:00:01 for 60 cpu 0.4 of 4
	2026-01-01 00:00:01 for 60 of 4 sda 0.25
	2026-01-01 00:00:01 for 60 of 4 sdb 1
`

func cases() []readertest.Case {
	return []readertest.Case{{
		Name: "as written", Text: linux, Want: linuxSamples, Notes: "rows-left-out: first snapshot",
	}, {
		Name: "sorted", Text: strings.Join(slices.Sorted(strings.Lines(linux)), ""), Want: linuxSamples,
	}, {
		Name: "with semicolons", Text: strings.NewReplacer(",", ";", ".", ",").Replace(linux), Want: linuxSamples,
	}, {
		Name: "with spaces after each line", Text: strings.ReplaceAll(linux, "\n", "  \n"), Want: linuxSamples,
	}, {
		Name: "appended",
		Text: linux + strings.ReplaceAll(linux, "202", "203"),
		Want: linuxSamples + strings.ReplaceAll(linuxSamples, "202", "203"),
	}, {
		Name: "a shared partition of AIX, and a row without a time",
		Text: `AAA,progname,topas_nmon
AAA,cpus,32,8
CPU_ALL,CPU Total erp,User%,Sys%,Wait%,Idle%,Busy,PhysicalCPUs
LPAR,Logical Partition erp,PhysicalCPU,entitled,SharedCPU
ZZZZ,T0001,10:00:00,25-MAR-2024
ZZZZ,T0002,10:05:00,25-MAR-2024
CPU_ALL,T0002,20.0,5.0,5.0,70.0,,8
LPAR,T0002,0.9,0.5,1
CPU_ALL,T0003,20.0,5.0,5.0,70.0,,8
`,
		Want:  "2024-03-25 10:05:00 for 300 cpu 0.25 of 8\nskipped 1 from line 9",
		Warns: "shared-processors: partition",
	}}
}

func TestRead(t *testing.T) { readertest.Run(t, Format(), cases()) }

func FuzzRead(f *testing.F) { readertest.Fuzz(f, Format(), cases()) }
