package ingest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/headroom/headroom/ingest/internal/readertest"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/models"
)

const nine = 1773133200 // 2026-03-10 09:00 UTC

// byColumn is values by their address.
type byColumn map[models.Address][]float64

func cpu(field models.Field) models.Address { return models.Address{Owner: "cpu", Field: field} }
func web(field models.Field) models.Address { return models.Address{Owner: "web", Field: field} }

// intervals is a frame of one column, whose first interval begins at start.
func intervals(name string, start, step float64, a models.Address, values ...float64) *frame {
	f := &frame{file: File{Name: name}, entry: &entry{}}
	for i := range values {
		f.rows = append(f.rows, f.newRow(i+1, instant(start+float64(i+1)*step), step))
	}
	return withColumn(f, a, values...)
}

func withColumn(f *frame, a models.Address, values ...float64) *frame {
	for i, x := range values {
		f.putAt(&f.rows[i], a, x)
	}
	return f
}

func datasetOf(frames ...*frame) (data dataset) {
	for _, f := range frames {
		data.add(&document{File: &record.File{}, summary: f.file}, f)
	}
	return data
}

func wantValues(t *testing.T, frames []*frame, want byColumn) {
	t.Helper()
	for a, values := range want {
		if diff := cmp.Diff(values, valuesAt(frames, a), cmpopts.EquateApprox(1e-12, 0), cmpopts.EquateNaNs()); diff != "" {
			t.Errorf("%v (-want +got):\n%s", a, diff)
		}
	}
}

func TestPartition(t *testing.T) {
	p := partition(datasetOf(
		intervals("usage", nine, 60, cpu(models.Utilization), 0.5),
		intervals("load", nine, 60, web(models.Throughput), 10),
		withColumn(intervals("both", nine, 60, web(models.Throughput), 10), cpu(models.Utilization), 0.5),
		intervals("run", nine, 0, web(models.Throughput), 10),
		intervals("untimed", nine, 0, cpu(models.Utilization), 0.5),
	))
	got := fmt.Sprint(namesOf(filesOf(p.usage)), namesOf(filesOf(p.load)), namesOf(filesOf(p.whole)), namesOf(filesOf(p.untimed)))
	if want := "[usage] [load] [both run] [untimed]"; got != want {
		t.Errorf("parts %s, want %s", got, want)
	}
}

func TestAlignMovesACopy(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	shares := make([]float64, 60)
	for i := range shares {
		shares[i] = random.Float64()
	}
	sar := intervals("sar", nine+2*hour, 60, cpu(models.Utilization), shares...)
	sar.clock = record.Local
	before := partition(datasetOf(sar, intervals("load", nine, 60, web(models.Throughput), shares...)))
	after, ds, err := align(t.Context(), before)
	if err != nil {
		t.Fatal(err)
	}
	if from, to := unix(before.usage[0].rows[0].Time), unix(after.usage[0].rows[0].Time); from != nine+2*hour+60 || to != nine+60 {
		t.Errorf("the first interval ends %v s after nine in the input, and %v s in the result; want 7260 and 60", from-nine, to-nine)
	}
	readertest.WantDiagnostic(t, ds, "doubtful-clock: sar: the clock has no zone; it lines up best with load as UTC+02:00", models.Warning)
}

func TestJoinWeighsHostsByTheirUnits(t *testing.T) {
	small := withColumn(intervals("a", nine, 60, cpu(models.Utilization), 0.8, 0.4), cpu(models.Count), 2, 2)
	large := withColumn(intervals("b", nine, 60, cpu(models.Count), 6, 6), cpu(models.Utilization), 0.4, 0.2)
	small.host, large.host = "small", "large"
	joined, ds, err := join(partition(datasetOf(small, large, intervals("load", nine, 30, web(models.Throughput), 10, 30, 5, 15))))
	if err != nil {
		t.Fatal(err)
	}
	wantValues(t, joined, byColumn{cpu(models.Count): {8, 8}, cpu(models.Utilization): {4.0 / 8, 2.0 / 8}, web(models.Throughput): {20, 10}})
	readertest.WantDiagnostic(t, ds, "several-hosts: large, small", models.Warning)
}

func TestJoinFillsACopyOfTheRuns(t *testing.T) {
	runs := intervals("runs", nine, 120, web(models.Throughput), 10, 20)
	runs.isTest = true
	joined, ds, err := join(partition(datasetOf(runs, intervals("sar", nine, 60, cpu(models.Utilization), 0.2, 0.4))))
	if err != nil {
		t.Fatal(err)
	}
	wantValues(t, joined, byColumn{cpu(models.Utilization): {0.3, math.NaN()}, web(models.Throughput): {10, 20}})
	wantValues(t, []*frame{runs}, byColumn{cpu(models.Utilization): {math.NaN(), math.NaN()}})
	readertest.WantDiagnostic(t, ds, "unjoined-utilization: runs: some of the load", models.Warning)
}

func TestAssemble(t *testing.T) {
	data := datasetOf(
		withColumn(intervals("a", nine, 60, web(models.Throughput), 10), web(models.Failures), 0),
		withColumn(intervals("b", nine, 60, cpu(models.Count), 3.9), cpu(models.Utilization), 0.5),
		intervals("c", nine, 60, models.Address{Field: models.P95}, 0.1),
	)
	site := &models.Site{Resources: []models.Resource{{Name: "cpu", Kind: models.Processor, Count: 8}}}
	o, ds := assemble(data.frames, data.columns, site, []route.Class{{Name: "web"}})
	got := fmt.Sprint(o.Measures)
	for _, row := range o.Rows {
		got += fmt.Sprint(" ", row.Settings, row.Values)
	}
	if want := "[cpu.utilization web.throughput] [] [NaN 10] [cpu.count=4] [0.4875 NaN] [] [NaN NaN]"; got != want { // 3.9 × 0.5 = 4 × 0.4875
		t.Errorf("table %s, want %s", got, want)
	}
	if len(ds) != 2 || ds[0].Code != "site-differs" || ds[0].Address != cpu(models.Count) || !slices.Equal(ds[0].Origins, []string{"b"}) {
		t.Errorf("diagnostics %#v, want one on the cpu.count of b, and one on its rounding", ds)
	}
}
