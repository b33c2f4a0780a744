package perfmon

import (
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
)

func perfmonCases() []readertest.Case {
	return []readertest.Case{{
		Name: "processes, totals and a description",
		Text: `"(PDH-CSV 4.0) (W. Europe Standard Time)(-60)","\\A\Process(_Total)\% Processor Time","\\A\Processor(0)\% Processor Time","\\A\Processor(1)\% Processor Time","\\A\Processor(_Total)\% Processor Time","\\A\PhysicalDisk(0 C:)\% Idle Time","\\A\PhysicalDisk(_Total)\% Idle Time","A description, with a comma"
"03/04/2024 10:00:00.000"," "," "," "," "," "," "," "
"03/04/2024 10:00:15.000","200","20","40","3.0e+001","75","75"," "
"03/04/2024 10:00:30.500","200","20","40"," ","100.4","100.4"," "
"03/04/2024 10:00:45.000","200"
`,
		Want: `2024-03-04 09:00:15Z for 15 cpu 0.3 of 2 0 C: 0.25
			2024-03-04 09:00:30.5Z for 15.5 of 2 0 C: 0
			skipped 1 from line 5`,
	}, {
		Name: "typeperf in German",
		Text: `
"(PDH-CSV 4.0)","\\A\Prozessorinformationen(0,0)\Prozessorzeit (%)","\\A\Prozessorinformationen(0,_Total)\Prozessorzeit (%)","\\A\Prozessorinformationen(_Total)\Prozessorzeit (%)"
"03/25/2024 23:59:59.000","5","5","5"
"03/26/2024 00:00:01.000","1","2","40"
Vorgang wird beendet, bitte warten...
`,
		Want: `2024-03-25 23:59:59 for 2 cpu 0.05 of 1
			2024-03-26 00:00:01 for 2 cpu 0.4 of 1`,
	}, {
		Name: "Brazilian Portuguese",
		Text: `"(PDH-CSV 4.0) (Hora oficial do Brasil)(180)","\\A\Informações do Processador(_Total)\% Tempo do Processador","\\A\PhysicalDisk(0 C:)\% Tempo Ocioso"
"03/25/2024 10:00:00.000"," "," "
"03/25/2024 10:00:05.000","35","80"
`,
		Want: "2024-03-25 13:00:05Z for 5 cpu 0.35 0 C: 0.2",
	}, {
		Name: "European Portuguese",
		Text: `"(PDH-CSV 4.0)","\\A\Processador(_Total)\% de tempo do processador","\\A\Disco físico(0 C:)\% de tempo inativo"
"03/25/2024 10:00:00.000"," "," "
"03/25/2024 10:00:05.000","35","80"
`,
		Want: "2024-03-25 10:00:05 for 5 cpu 0.35 0 C: 0.2",
	}, {
		Name: "tabs, and Russian decoded as Western",
		Text: "(PDH-TSV 4.0) (RTZ 2 (\t" + `\\A\Ïðîöåññîð(_Total)\% çàãðóæåííîñòè ïðîöåññîðà` +
			"\n03/25/2024 10:00:00\t \n03/25/2024 10:00:05\t12,5\n",
		Want: "2024-03-25 10:00:05 for 5 cpu 0.125",
	}, {
		Name: "measures that are no utilization",
		Text: `"(PDH-CSV 4.0) (UTC)(0)","\\A\Processor Information(_Total)\% Processor Utility","\\A\PhysicalDisk(0 C:)\% Disk Time"
"03/25/2024 10:00:00.000"," "," "
"03/25/2024 10:00:05.000","130","250"
`,
		Warns: "no-measurements: % Processor Time",
		Notes: "limited-recording: % Disk Time",
	}, {
		Name: "saved by a spreadsheet",
		Text: `(PDH-CSV 4.0) (UTC)(0),\\A\Processor(_Total)\% Processor Time
3/25/2024 10:00, 
3/25/2024 10:01,25
01:30.1,35
`,
		Want: `2024-03-25 10:01:00Z for 60 cpu 0.25
			skipped 1 from line 4`,
	}, {
		Name: "two machines",
		Text: `"(PDH-CSV 4.0) (Pacific Standard Time)(480)","\\A\Processor(_Total)\% Processor Time","\\B\Processor(_Total)\% Processor Time"
"03/25/2024 20:00:00.000"," "," "
"03/25/2024 20:00:05.000","10","90"
`,
		Want:  "2024-03-26 04:00:05Z for 5 cpu 0.1",
		Warns: "several-hosts: only the counters of",
	}}
}

func TestPerfmon(t *testing.T) { readertest.Run(t, Format(), perfmonCases()) }

func FuzzPerfmon(f *testing.F) { readertest.Fuzz(f, Format(), perfmonCases()) }
