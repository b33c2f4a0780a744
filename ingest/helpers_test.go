package ingest_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/ingest/internal/readertest"
	"github.com/headroom/headroom/models"
)

func write(t *testing.T, folder, name, text string) string {
	t.Helper()
	path := filepath.Join(folder, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// file is a source with the given text.
func file(t *testing.T, name, text string, set ...models.Setting) ingest.Source {
	t.Helper()
	return ingest.Source{Path: write(t, t.TempDir(), name, text), Set: set}
}

func read(t *testing.T, site *models.Site, sources ...ingest.Source) *ingest.Reading {
	t.Helper()
	r, err := ingest.Read(t.Context(), sources, ingest.Options{Site: site})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func wantError(t *testing.T, site *models.Site, sources []ingest.Source, phrases ...string) {
	t.Helper()
	_, err := ingest.Read(t.Context(), sources, ingest.Options{Site: site})
	if err == nil {
		t.Fatalf("no error, want one that says %q", phrases)
	}
	wantSaid(t, []string{err.Error()}, phrases...)
}

func wantSaid(t *testing.T, messages []string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(strings.Join(messages, "\n"), phrase) {
			t.Errorf("%q is missing from %q", phrase, messages)
		}
	}
}

// wantWarning checks that the phrases are in the warnings, and in a diagnostic with the code.
func wantWarning(t *testing.T, r *ingest.Reading, code string, phrases ...string) {
	t.Helper()
	wantSaid(t, r.Warnings, phrases...)
	for _, phrase := range phrases {
		readertest.WantDiagnostic(t, r.Diagnostics, code+": "+phrase, models.Warning)
	}
}

func wantNote(t *testing.T, r *ingest.Reading, code, phrase string) {
	t.Helper()
	wantSaid(t, r.Notes, phrase)
	readertest.WantDiagnostic(t, r.Diagnostics, code+": "+phrase, models.Note)
}

func address(t *testing.T, text string) models.Address {
	t.Helper()
	a, err := models.ParseAddress(text)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

// column lists the values of a measure or a setting.
func column(t *testing.T, r *ingest.Reading, name string) []float64 {
	t.Helper()
	a := address(t, name)
	var values []float64
	for _, row := range r.Observations.Rows {
		if at := r.Observations.Column(a); at >= 0 {
			values = append(values, row.Values[at])
		} else if at := slices.IndexFunc(row.Settings, func(s models.Setting) bool { return s.Address == a }); at >= 0 {
			values = append(values, row.Settings[at].Value.Number)
		} else {
			t.Fatalf("%s has no %s; the measures are %v", row.Origin, name, r.Observations.Measures)
		}
	}
	return values
}

func wantColumn(t *testing.T, r *ingest.Reading, name string, want ...float64) {
	t.Helper()
	if got := column(t, r, name); !slices.EqualFunc(got, want, func(a, b float64) bool {
		return math.Abs(a-b) <= 1e-9*math.Abs(b) || math.IsNaN(a) && math.IsNaN(b)
	}) {
		t.Errorf("%s = %v, want %v", name, got, want)
	}
}

// A shop serves /browse in 4 ms and /search in 10 ms of its one processor, at
// rates that change every minute, so the utilization law holds in every interval.
type shop struct {
	start          time.Time
	browse, search []int // requests in each minute
}

func newShop(start string, minutes int) shop {
	s := shop{}
	s.start, _ = time.Parse(time.RFC3339, start)
	random := rand.New(rand.NewPCG(uint64(s.start.Unix()), 1))
	for range minutes {
		s.browse, s.search = append(s.browse, 60+random.IntN(120)), append(s.search, 10+random.IntN(60))
	}
	return s
}

func (s shop) minute(i int) time.Time { return s.start.Add(time.Duration(i) * time.Minute) }

// log is nginx's, for the minutes from..to.
func (s shop) log(from, to int) string {
	var b strings.Builder
	for m := from; m < to; m++ {
		emit := func(n int, path string, seconds float64) {
			for i := range n {
				stamp := s.minute(m).Add(time.Duration(i) * time.Minute / time.Duration(n)).Format("02/Jan/2006:15:04:05 -0700")
				fmt.Fprintf(&b, "192.0.2.7 - - [%s] \"GET %s%d HTTP/1.1\" 200 512 \"-\" \"curl/8\" %.3f\n", stamp, path, i, seconds)
			}
		}
		emit(s.browse[m], "/browse/", 0.005)
		emit(s.search[m], "/search?q=", 0.012)
	}
	return b.String()
}

// sar is written on a clock that is the given time east of UTC. Without a host it has no banner.
func (s shop) sar(host string, east time.Duration, from, to int) string {
	var b strings.Builder
	local := func(m int) time.Time { return s.minute(m).UTC().Add(east) }
	if host != "" {
		fmt.Fprintf(&b, "Linux 6.1.0 (%s) \t%s \t_x86_64_\t(1 CPU)\n\n", host, local(from).Format(time.DateOnly))
	}
	fmt.Fprintf(&b, "%s CPU %%user %%nice %%system %%iowait %%steal %%idle\n", local(from).Format(time.TimeOnly))
	for m := from; m < to; m++ {
		busy := 100 * (0.004*float64(s.browse[m]) + 0.010*float64(s.search[m])) / 60
		fmt.Fprintf(&b, "%s all %.6f 0.00 0.00 0.00 0.00 %.6f\n", local(m+1).Format(time.TimeOnly), busy, 100-busy)
	}
	return b.String()
}

func wantUtilizationLaw(t *testing.T, r *ingest.Reading, rows int) {
	t.Helper()
	if len(r.Observations.Rows) != rows {
		t.Fatalf("%d rows, want %d; %q", len(r.Observations.Rows), rows, r.Warnings)
	}
	browse, search := column(t, r, "browse.throughput"), column(t, r, "search.throughput")
	for i, busy := range column(t, r, "cpu.utilization") {
		if want := 0.004*browse[i] + 0.010*search[i]; math.Abs(busy-want) > 1e-7 {
			t.Fatalf("%s: utilization %v, but the requests need %v", r.Observations.Rows[i].Origin, busy, want)
		}
	}
}

func openSite(workloads ...models.Workload) *models.Site {
	for i := range workloads {
		if workloads[i].Class == "" {
			workloads[i].Class = models.Transaction
		}
	}
	return &models.Site{Resources: []models.Resource{{Name: "cpu", Kind: models.Processor}}, Workloads: workloads}
}
