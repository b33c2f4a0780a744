package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/headroom/headroom/ingest/internal/readertest"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

func readAs(format record.Format, text string) (*record.File, error) {
	out := &record.File{}
	if !format.Detect(text) {
		return out, errors.New("not detected")
	}
	return out, format.Read(&record.Input{Reader: strings.NewReader(text)}, out)
}

// spell writes the rows out, with the measures in the order of the alphabet.
func spell(t record.Table) string {
	var rows []string
	for _, row := range t.Rows {
		var cells []string
		for i, a := range t.Measures {
			cells = append(cells, fmt.Sprintf("%s=%.6g", a, row.Values[i]))
		}
		slices.Sort(cells)
		rows = append(rows, fmt.Sprint(row.Settings, cells))
	}
	return strings.Join(rows, " ")
}

const want = "[users=1] [cpu.utilization=0.125 response=0.002 throughput=950] [users=8] [cpu.utilization=0.45 response=0.0045 throughput=1500.5]"

func spellings() map[string]string {
	return map[string]string{
		"clean":            "users,throughput,response,cpu.utilization\n1,950,0.002,0.125\n8,1500.5,0.0045,0.45",
		"everyday names":   "Threads\tTPS\tAvg Latency (ms)\tCPU %\n1\t950\t2\t12.5\n8\t1500.5\t4.5\t45\n",
		"in words":         "# of users,Requests per sec,Mean response time,CPU usage\n1,950,0.002,0.125\n8,1500.5,0.0045,0.45\n",
		"units in cells":   "clients, req/s, response time, cpu\n1, 950, 2ms, 12.5%\n8, \"1,500.5\", 4.5 ms, 45 %\n",
		"units in names":   "VUS,throughput [req/min],latency_us,cpu_util_pct\n1,57000,2000,12.5\n8,90030,4500,45\n",
		"row of units":     "users,throughput,response,CPU Utilisation\n,1/s,ms,%\n1,950,2,12.5\n8,1500.5,4.5,45\n",
		"German":           "sep=;\nusers;throughput;response;cpu.utilization\n1;950;0,002;0,125\n8;1.500,5;4,5E-03;0,45\n",
		"French":           "users;throughput;response;cpu.utilization\n1;950;0,002;12,5\u00a0%\n8;1\u202f500,5;0,0045;45\u00a0%\n",
		"Swiss":            "users;throughput;response;cpu.utilization\n1;950;0.002;0.125\n8;1'500.5;0.0045;0.45\n",
		"title and totals": "Load test, March\n\n,users,throughput,response,cpu.utilization,\n,１,950,0.002,0.125,\n,,,,\n,8.0,1500.5,0.0045,0.45,\nTotal,9,2450.5,,\n",
		"counts":           "users,completions,duration (min),response,cpu.utilization\n1,57000,1,0.002,0.125\n8,180060,2,0.0045,0.45\n",
		"appended":         "users,throughput,response,cpu.utilization\n1,950,0.002,0.125\ncpu.utilization,response,throughput,users\n0.45,0.0045,1500.5,8\n",
		"Markdown":         "| users | tps | response | cpu |\n|---|--:|---|---|\n| 1 | 950 | 0.002 | 0.125 |\n| 8 | 1500.5 | 0.0045 | 0.45 |\n",
		"aligned":          "users  throughput  response  cpu.utilization\n    1  950  0.002  0.125\n    8  1500.5  0.0045  0.45\n",
	}
}

func TestSpellingsGiveTheSameTable(t *testing.T) {
	for name, text := range spellings() {
		if out, err := readAs(Text(), text); err != nil || spell(out.Table) != want || len(out.Diagnostics.Warnings()) > 0 {
			t.Errorf("%s: %s, %q, %v", name, spell(out.Table), out.Diagnostics.Warnings(), err)
		}
	}
}

func TestGuessesAreWarnedOf(t *testing.T) {
	out, err := readAs(Text(), "users,throughput,latency,cpu.utilization,max latency,througput\n1,950,2,12.5,9,9\n8,1500.5,4.5,45,9,9\n")
	if err != nil || spell(out.Table) != want {
		t.Fatalf("%s, %v", spell(out.Table), err)
	}
	for _, says := range []string{
		"guessed-unit: latency as milliseconds", "guessed-unit: cpu.utilization as percentages",
		`unknown-column: did you mean "throughput"`,
	} {
		readertest.WantDiagnostic(t, out.Diagnostics, says, models.Warning)
	}
	readertest.WantDiagnostic(t, out.Diagnostics, `read-columns: "max latency"`, models.Note)
}

func TestDoubtsAreWarnedOf(t *testing.T) {
	for text, says := range map[string]string{
		"tps,latency\n300,12.5\n400,19\n":              "guessed-unit: read latency as seconds",
		"latency (ms),p95\n10,25\n":                    "guessed-unit: read p95 as milliseconds",
		"users,tps,latency,p95\n1,100,10,25\n":         "guessed-unit: read p95 as milliseconds",
		"users,qps,tps\n1,20,1\n":                      "guessed-column: read qps as throughput, which tps could be too",
		"users,a_throughput,b_throughput\n1,20,1\n":    "guessed-column: workloads that ran together",
		"users,tps,errors\n1,20,7\n":                   "failed-requests: passed over errors",
		"users,tps,error_rate\n1,20,0.1\n":             "failed-requests: passed over error_rate",
		"users,latency_ms,Throughput (MB/s)\n1,20,7\n": "unknown-column: --column",
		"users,tps,time\n1,10,60\n2,19,60\n":           "unknown-column: passed over time",
	} {
		out, err := readAs(Text(), text)
		if err != nil {
			t.Fatalf("%q: %v", text, err)
		}
		readertest.WantDiagnostic(t, out.Diagnostics, says, models.Warning)
	}
}

func TestSpelledPercentiles(t *testing.T) {
	for _, name := range []string{"95th Percentile (ms)", "95% Line [ms]", "latency p95 in ms"} {
		if a, scale, err := Heading(name); err != nil || a.String() != "p95" || scale != 1e-3 {
			t.Errorf("%q is %v times %v: %v", name, a, scale, err)
		}
	}
}

func TestSpellingsOfP999(t *testing.T) {
	for name, want := range map[string]string{
		"p999_ms": "p999", "P99.9 (ms)": "p999", "99.9th percentile in ms": "p999", "latency p99_9 [ms]": "p999", "web.p99.9 (ms)": "web.p999",
	} {
		if a, scale, err := Heading(name); err != nil || a.String() != want || scale != 1e-3 {
			t.Errorf("%q is %v times %v: %v", name, a, scale, err)
		}
	}
	if a, _, err := Heading("p99.99"); err == nil {
		t.Errorf("p99.99 is read as %v", a)
	}
}

func TestAFieldsOwnNameHeadsAColumn(t *testing.T) {
	for _, f := range append(models.SettingFields(), models.ResponseCV, models.Failures, models.Waiting) {
		switch a, _, err := Heading(string(f)); {
		case f.Info().Words != nil: // Heading is for numbers
			if c := newColumn(string(f)); c.kind != settingColumn || c.address.Field != f {
				t.Errorf("%s is read as %+v", f, c)
			}
		case f.Info().PerResource || f == models.Count || f == models.Request:
			if err == nil {
				t.Errorf("%s alone is read as %s", f, a)
			}
		case err != nil || a != models.Address{Field: f}:
			t.Errorf("%s is read as %s: %v", f, a, err)
		}
	}
	if a, scale, err := Heading("Switch cost (us)"); err != nil || a.Field != models.SwitchCost || scale != 1e-6 {
		t.Errorf("got %v times %v: %v", a, scale, err)
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for text, says := range map[string]string{
		"users;tps\n1;950\n2;1,500\n":                         "line 3: tps: the ',' in 1,500 could mark decimals or thousands",
		"users;tps\n1;950\n2;1.500\n":                         "could mark decimals or thousands",
		"users,tps\n1,950\n2,1,500\n":                         "line 3: the row has 3 cells but the header has 2",
		"users,tps\n1,-1\n":                                   "negative",
		"users,tps\n1,Inf\n":                                  "not a number",
		"users,tps\n1,\"9\n2,10\n3,11\n":                      "line 2: a quote opens here",
		"max_mpl,tps\n1.5,9\n":                                "whole number",
		"users,speed of light\n1,2\n":                         "no column is a measure",
		"users,requests,time\n1,600,60\n2,600,31\n4,600,17\n": "no duration",
		"users,completions\n1,2\n":                            "no duration",
		"tps,latency (kg)\n1,2\n":                             "wrong unit",
		"cpu.utilization\n0.5\n0.6\n1.7\n":                    "line 4: cpu.utilization: 1.7 is more than 100%",
		"latch.strategy,tps\nwiat,1\n":                        `did you mean "wait"`,
		"time,tps\nnoon,1\n":                                  "not a time",
		"time,tps\n13/1/2026,1\n1/13/2026,1":                  "some dates have the day first",
		"users,tps\n":                                         "no rows",
		"resources:\n  - {name: a, users}\n":                  "not detected",
	} {
		if _, err := readAs(Text(), text); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%q gives the error %v, want %q", text, err, says)
		}
	}
}

func TestTimes(t *testing.T) {
	// Each pair is 23:30 on 4 March 2026, and an hour later.
	for _, c := range [][3]string{
		{"time", "2026-03-04T23:30:00Z", "2026-03-05T02:30:00+02:00"},
		{"time", "2026-03-04 20:00:00 -0330", "2026-03-05 00:30 UTC"},
		{"timestamp", "1772667000", "1772670600000"},
		{"time", "3/4/2026 11:30 PM", "3/5/2026 12:30:00 AM"},
		{"time", "04/03/26 23:30", "05/03/26 00:30"},
		{"time", "4.3.2026 23:30", "05.03.2026 00:30:00,000"},
		{"time", "Wed, 4 Mar 2026 23:30", "March 5th, 2026 12:30 am"},
		{"time", "46085.9791667", "46086.0208333"},
		{"date\ttime", "2026/03/04\t23:30", "2026/03/05\t00:30"},
		{"start", "2026-03-04 22:30", "2026-03-04 23:30"},
	} {
		out, err := readAs(Text(), fmt.Sprintf("%s\ttps\n%s\t1\n%s\t2\n", c[0], c[1], c[2]))
		if err != nil {
			t.Errorf("%q: %v", c, err)
		} else if row := out.Table.Rows[1]; !row.End.Equal(time.Date(2026, time.March, 5, 0, 30, 0, 0, time.UTC)) || row.Duration != 3600 {
			t.Errorf("%q: the second row lasts %v s until %v", c, row.Duration, row.End)
		}
	}
	out, _ := readAs(Text(), "time,tps\n23:58,1\n23:59,1\n00:00,1\n03:00,1\n")
	for _, row := range out.Table.Rows {
		if row.Duration != 60 || out.Clock != record.TimeOfDay {
			t.Errorf("line %d lasts %v s, across midnight or a gap", row.Line, row.Duration)
		}
	}
}

func workbook(t testing.TB) string {
	book := excelize.NewFile()
	_, err := book.NewSheet("Runs")
	percent, err1 := book.NewStyle(&excelize.Style{NumFmt: 9}) // shows 12.5% as 13%
	grouped, err2 := book.NewStyle(&excelize.Style{NumFmt: 3})
	at := time.Date(2026, time.March, 4, 23, 30, 15, 0, time.UTC)
	err = errors.Join(err, err1, err2,
		book.SetCellValue("Sheet1", "A1", "About this test"),
		book.SetSheetRow("Runs", "B3", &[]string{"Time", "Users", "Throughput", "Response", "CPU %"}),
		book.SetSheetRow("Runs", "C4", &[]float64{1, 950, 0.002, 0.125}), book.SetCellValue("Runs", "B4", at),
		book.SetSheetRow("Runs", "C6", &[]float64{8, 1500.5, 0.0045, 0.45}),
		book.SetCellStyle("Runs", "F4", "F6", percent), book.SetCellStyle("Runs", "D4", "D6", grouped))
	packed, err1 := book.WriteToBuffer()
	if err = errors.Join(err, err1); err != nil {
		t.Fatal(err)
	}
	return packed.String()
}

func TestWorkbookIsReadByValueNotByDisplay(t *testing.T) {
	out, err := readAs(Workbook(), workbook(t))
	if err != nil || spell(out.Table) != want {
		t.Fatalf("%s, %v", spell(out.Table), err)
	}
	if rows := out.Table.Rows; rows[0].End.Format(time.DateTime) != "2026-03-04 23:30:15" || rows[1].Line != 6 {
		t.Errorf("rows %+v", rows)
	}
}

func checkRows(t *testing.T, format record.Format, text string) {
	out, err := readAs(format, text)
	for _, row := range out.Table.Rows {
		if err == nil && (len(row.Values) != len(out.Table.Measures) || slices.ContainsFunc(row.Values, func(x float64) bool { return x < 0 })) {
			t.Errorf("row %+v under %v", row, out.Table.Measures)
		}
	}
}

func FuzzText(f *testing.F) {
	for _, text := range spellings() {
		f.Add(text)
	}
	f.Add("start,latency_ms,status,clients\n1772445600,5,200,1\n1772445601,7,503,1\n")
	f.Add("Reads\nload,kops,lat\n1,1,1\n2,2,1\n4,2,2\nWrites\nload,kops,lat\n1,1,1\n")
	f.Add("date,time,tps\n3/4/2026,11:30 PM,1\n")
	f.Fuzz(func(t *testing.T, text string) { checkRows(t, Text(), text) })
}

func FuzzWorkbook(f *testing.F) {
	f.Add(workbook(f))
	f.Fuzz(func(t *testing.T, text string) { checkRows(t, Workbook(), text) })
}
