package ingest_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

const runs = "users,throughput\n1,10\n2,19\n"

func compress(t *testing.T, text string, open func(io.Writer) (io.WriteCloser, error)) string {
	t.Helper()
	var b bytes.Buffer
	w, err := open(&b)
	if err != nil {
		t.Fatal(err)
	}
	if _, err = io.WriteString(w, text); errors.Join(err, w.Close()) != nil {
		t.Fatal("cannot compress")
	}
	return b.String()
}

func gzipped(t *testing.T, text string) string {
	return compress(t, text, func(w io.Writer) (io.WriteCloser, error) { return gzip.NewWriter(w), nil })
}

func TestEncodingsAndCompression(t *testing.T) {
	encode := func(e encoding.Encoding, name string) string {
		text, err := e.NewEncoder().String(strings.Replace(runs, "throughput", name+".throughput", 1))
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	plain := encode(encoding.Nop, "café")
	for name, text := range map[string]string{
		"gzip":           gzipped(t, plain),
		"gzip, appended": gzipped(t, plain[:9]) + gzipped(t, plain[9:]),
		"zstd":           compress(t, plain, func(w io.Writer) (io.WriteCloser, error) { return zstd.NewWriter(w) }),
		"UTF-8 mark":     "\ufeff" + plain,
		"UTF-16":         encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "café"),
		"UTF-16, bare":   gzipped(t, encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "café")),
		"Windows-1252":   encode(charmap.Windows1252, "café"),
		"CR":             strings.ReplaceAll(plain, "\n", "\r"),
	} {
		t.Run(name, func(t *testing.T) { wantColumn(t, read(t, nil, file(t, "runs", text)), "café.throughput", 10, 19) })
	}
	wantColumn(t, read(t, nil, file(t, "runs", encode(charmap.Windows1251, "поиск"))), "поиск.throughput", 10, 19)
}

// inDocker is text as Docker's json-file driver keeps it, with lines cut into parts of at most width bytes.
func inDocker(text string, width int) string {
	var b strings.Builder
	for line := range strings.Lines(text) {
		for part := range slices.Chunk([]byte(line), width) {
			fmt.Fprintf(&b, `{"log":%q,"stream":"stdout","time":"2026-03-10T09:00:00.1Z"}`+"\n", part)
		}
	}
	return b.String()
}

func TestDockersLogFile(t *testing.T) {
	s := newShop("2026-03-10T09:00:00Z", 20)
	log, sar := s.log(0, 20), file(t, "sar.txt", s.sar("web", 0, 0, 20))
	for _, width := range []int{16 << 10, 50} {
		wantUtilizationLaw(t, read(t, nil, sar, file(t, "id-json.log", inDocker(log, width))), 20)
	}
	cutShort := inDocker(log, 16<<10) + `{"log":"192.0.2.7 - - [10/Mar/2026:09:19:59 +0000] \"GET /browse/1 HTTP/1.1\" 200 5`
	wantWarning(t, read(t, nil, file(t, "id-json.log", cutShort)), "skipped-lines", fmt.Sprintf("skipped line %d", strings.Count(log, "\n")+1))
	wantColumn(t, read(t, nil, file(t, "id-json.log.1.gz", gzipped(t, inDocker(runs, 100)))), "throughput", 10, 19)
}

func TestPaths(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "runs [old]")
	if err := os.MkdirAll(filepath.Join(folder, ".git"), 0o700); err != nil {
		t.Fatal(err)
	}
	write(t, folder, "a.csv", runs)
	last := write(t, folder, "b.csv", "throughput\n30\n")
	write(t, folder, "empty.csv", "")
	write(t, folder, "notes.txt", "Ran on Tuesday.\n")
	write(t, folder, ".git/c.csv", runs)

	wantColumn(t, read(t, nil, ingest.Source{Path: filepath.Join(folder, "*.csv")}), "throughput", 10, 19, 30)
	r := read(t, nil, ingest.Source{Path: folder}, ingest.Source{Path: last, Set: []models.Setting{address(t, "users").Set(4)}})
	wantColumn(t, r, "users", 1, 2, 4)
	wantWarning(t, r, "unknown-format", "notes.txt: passed over")

	wantError(t, nil, []ingest.Source{{Path: filepath.Join(folder, "a.cvs")}}, "no such file", `did you mean "a.csv"`)
	wantError(t, nil, []ingest.Source{{Path: filepath.Join(folder, "*.gz")}}, "no file fits")
	wantError(t, nil, []ingest.Source{{Path: "http://localhost:9090"}}, "prometheus: URL")
	wantError(t, nil, []ingest.Source{{Path: filepath.Join(folder, "*.txt")}}, "notes.txt: not a format")
	wantError(t, nil, []ingest.Source{{Path: filepath.Join(folder, "[en]*")}}, "none of the files", "notes.txt: not a format")
}

func TestDiagnosticsNameTheirFilesAndAddress(t *testing.T) {
	const header = "users,throughput,cpu\n"
	a, b := file(t, "a1.csv", header+"1,10,20\n2,19,38\n"), file(t, "a2.csv", header+"3,27,54\n")
	site := openSite(models.Workload{Name: "web", Class: models.Timesharing})
	site.Resources[0].Name = "cores"
	ds := slices.DeleteFunc(read(t, site, a, b).Diagnostics, func(d models.Diagnostic) bool { return d.Severity == models.Note })
	if len(ds) != 1 || ds[0].Code != "guessed-unit" || ds[0].Address != address(t, "cores.utilization") ||
		!slices.Equal(ds[0].Origins, []string{a.Path, b.Path}) || strings.Contains(ds[0].Text, ".csv") {
		t.Errorf("diagnostics %#v, want one on the unit of cores.utilization, from both files", ds)
	}
}

func TestStandardInputAndProgress(t *testing.T) {
	var done, total int64
	opts := ingest.Options{Stdin: strings.NewReader(runs), Progress: func(d, t int64) { done, total = d, t }}
	r, err := ingest.Read(t.Context(), []ingest.Source{{Path: "-"}}, opts)
	if err != nil || done != int64(len(runs)) || total != 0 {
		t.Fatalf("read %d of %d bytes: %v", done, total, err)
	}
	wantColumn(t, r, "throughput", 10, 19)
	if _, err = ingest.Read(t.Context(), []ingest.Source{file(t, "runs.csv", runs)}, opts); err != nil || total != done {
		t.Errorf("read %d of %d bytes: %v", done, total, err)
	}
}

type endless string

func (e endless) Read(p []byte) (int, error) { return copy(p, e), nil }

func TestReadingStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	opts := ingest.Options{Stdin: endless(newShop("2026-03-10T09:00:00Z", 1).log(0, 1)), Progress: func(done, _ int64) {
		if done > 1<<20 {
			cancel()
		}
	}}
	if _, err := ingest.Read(ctx, []ingest.Source{{Path: "-"}}, opts); !errors.Is(err, context.Canceled) {
		t.Errorf("error %v, want the context's", err)
	}
}

func TestBadFiles(t *testing.T) {
	log := newShop("2026-03-10T09:00:00Z", 20).log(0, 20)
	packed := gzipped(t, log)
	for _, c := range []struct{ text, says string }{
		{"", "input: the file is empty"},
		{"Dear diary,\nthe throughput was fine.\n", "not a format that headroom reads"},
		{"\xd0\xcf\x11\xe0\x00\x00", ".xlsx"},
		{"\xfd7zXZ\x00", "xz -dc"},
		{"PK\x03\x04\x00", "not an Excel workbook"},
		{packed[:len(packed)-20], "cut short"},
		{log + strings.Repeat("x", 5<<20), fmt.Sprintf("input:%d: the line is longer than the limit of 4 MB", strings.Count(log, "\n")+1)},
		{inDocker(runs+strings.Repeat("x", 5<<20), 6<<20), "input:4: the line is longer than the limit of 4 MB"},
		{"cpu.utilization,throughput\n0.5,20\n\n0.6,lots\n", `input:4: throughput: "lots" is not a number`},
	} {
		wantError(t, nil, []ingest.Source{file(t, "input", c.text)}, c.says)
	}
}

func TestLogsKeepTheirSecrets(t *testing.T) {
	var log strings.Builder
	for _, request := range []string{
		"GET /login?password=hunter2", "GET /reset/swordfish", "GET /u/jo@mail.example", "GET http://intranet.example/a;jsessionid=hunter2",
		"GET /f/eyJhbGciOiJIUzI1NiJ9", "CONNECT 198.51.100.9:443", "GET /deadbeefcafe", "GET /hosts/198.51.100.9",
	} {
		log.WriteString(strings.Repeat(`198.51.100.9 - hunter2 [10/Mar/2026:09:00:00 +0000] "`+request+` HTTP/1.1" 200 5 "https://intranet.example/" "x"`+"\n", 20))
	}
	log.WriteString("198.51.100.9 hunter2 is no request\n")
	for _, site := range []*models.Site{nil, openSite(models.Workload{Name: "web", Match: "^POST"})} {
		all := fmt.Sprintf("%+v", read(t, site, file(t, "access.log", log.String())))
		for _, secret := range []string{"hunter2", "swordfish", "mail", "intranet", "eyJ", "deadbeef", "198.51"} {
			if strings.Contains(all, secret) {
				t.Errorf("%q is in %s", secret, all)
			}
		}
		wantSaid(t, []string{all}, "skipped line 161")
	}
}

// FuzzRead tries detection, decoding and joining on two files at once.
func FuzzRead(f *testing.F) {
	s := newShop("2026-03-10T09:00:00Z", 2)
	f.Add(s.sar("web", 0, 0, 2), s.log(0, 1)[:400])
	f.Add("time,cpu.utilization\n60,0.2\n120,0.5\n", "time,web.throughput\n60,3\n120,4\n")
	f.Add("\xff\xfeu\x00", "timeStamp,elapsed,label,responseCode,success,allThreads\n1773133200000,5,a,200,true,2\n")
	f.Add(inDocker(runs, 8), inDocker(s.log(0, 1)[:400], 100))
	f.Fuzz(func(t *testing.T, first, second string) {
		r, err := ingest.Read(t.Context(), []ingest.Source{file(t, "a", first), {Path: "-"}}, ingest.Options{Stdin: strings.NewReader(second)})
		if err != nil {
			return
		}
		for _, row := range r.Observations.Rows {
			if len(row.Values) != len(r.Observations.Measures) || !(row.Duration >= 0) {
				t.Errorf("row %+v under %v", row, r.Observations.Measures)
			}
		}
	})
}
