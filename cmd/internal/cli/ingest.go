package cli

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

func (a *app) ingestCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ingest [FILE...]",
		Short: "What did you read? Show the measurements as they were understood",
		Example: `  headroom ingest sar.txt 'logs/access*.gz'
  headroom ingest headroom.yaml -o joined.csv
  zcat access.log.*.gz | headroom ingest -`,
	}
	return a.answering(cmd, func(cmd *cobra.Command, files []string) (answer, error) {
		return a.ingest(cmd.Context(), files)
	})
}

// An ingestion is the answer of ingest.
type ingestion struct{ *study }

func (a *app) ingest(ctx context.Context, files []string) (answer, error) {
	s, err := a.read(ctx, files)
	switch {
	case err != nil:
		return nil, err
	case s.reading == nil:
		return nil, fmt.Errorf("%s describes a site and lists no measurements; name some beside it, or solve it with `headroom predict`", s.config.File)
	}
	return &ingestion{s}, nil
}

func (in *ingestion) diagnostics() models.Diagnostics { return in.reading.Diagnostics }

func (in *ingestion) assumptions() []string { return nil }

type jsonIngestion struct {
	Files     []jsonFile         `json:"files"`
	Rows      int                `json:"rows"`
	Means     map[string]float64 `json:"means"`
	Workloads []jsonRoute        `json:"workloads,omitempty"`
	Graph     []jsonProfile      `json:"graph,omitempty"`
	jsonDiagnostics
}

type jsonRoute struct {
	Name  string `json:"name"`
	Match string `json:"match"`
}

type jsonFile struct {
	File    string      `json:"file"`
	Format  string      `json:"format"`
	Summary jsonSummary `json:"summary"`
}

type jsonSummary struct {
	Start       string             `json:"start,omitempty"`
	End         string             `json:"end,omitempty"`
	Intervals   int                `json:"intervals"`
	Runs        int                `json:"runs,omitempty"`
	Utilization *float64           `json:"cpu.utilization,omitempty"`
	CPUCount    int                `json:"cpu.count,omitempty"`
	Devices     map[string]float64 `json:"devices,omitempty"`
	Completions *float64           `json:"completions,omitempty"`
	Errors      *float64           `json:"errors,omitempty"`
	Response    *float64           `json:"response,omitempty"`
	Throughput  *float64           `json:"throughput,omitempty"`
	Users       *float64           `json:"users,omitempty"`
	Skipped     int                `json:"skipped"`

	Services map[string]jsonService `json:"services,omitempty"`
}

func (in *ingestion) writeJSON(w io.Writer) error {
	seen := &in.reading.Observations
	out := jsonIngestion{Rows: len(seen.Rows), Means: map[string]float64{}, Graph: graphJSON(seen.Graph), jsonDiagnostics: diagnosticsJSON(in.diagnostics())}
	for _, f := range in.reading.Files {
		out.Files = append(out.Files, jsonFile{f.Name, f.Format, summaryJSON(f)})
	}
	for column, a := range seen.Measures {
		if mean := rangeOf(seen, column).mean; finite(mean) {
			out.Means[a.String()] = mean
		}
	}
	for _, route := range seen.Routes {
		out.Workloads = append(out.Workloads, jsonRoute{route.Workload, route.Match})
	}
	return writeJSON(w, out)
}

func summaryJSON(f ingest.File) jsonSummary {
	s := jsonSummary{
		Intervals: f.Intervals, Runs: f.Runs, Utilization: finiteOrNull(f.Utilization), CPUCount: f.CPUCount, Devices: map[string]float64{},
		Completions: finiteOrNull(f.Completions), Errors: finiteOrNull(f.Errors), Response: finiteOrNull(f.Response),
		Throughput: finiteOrNull(f.Throughput), Users: finiteOrNull(f.Users), Skipped: f.Skipped, Services: servicesJSON(f.Services),
	}
	for _, d := range f.Devices {
		s.Devices[d.Name] = d.Utilization
	}
	layout := time.RFC3339
	switch {
	case f.End.IsZero():
		return s
	case !f.Dated:
		layout = time.TimeOnly
	case !f.Zoned:
		layout = "2006-01-02T15:04:05"
	}
	s.Start, s.End = f.Start.Format(layout), f.End.Format(layout)
	return s
}

// records is the native table, which reads back as the same observations.
func (in *ingestion) records() [][]string {
	seen := &in.reading.Observations
	settings := settingColumns(seen)
	header := []string{"time", "duration"}
	for _, a := range slices.Concat(settings, seen.Measures) {
		header = append(header, a.String())
	}
	records := [][]string{header}
	for _, row := range seen.Rows {
		cells := []string{"", ""}
		if !row.Time.IsZero() {
			cells[0] = row.Time.Format(time.RFC3339Nano)
		}
		if row.Duration > 0 {
			cells[1] = report.CSVNumber(row.Duration)
		}
		for _, a := range settings {
			if v, ok := in.ran(row, a); ok && v.Word == "" {
				cells = append(cells, report.CSVNumber(v.Number))
			} else {
				cells = append(cells, v.Word)
			}
		}
		for _, x := range row.Values {
			cells = append(cells, report.CSVNumber(x))
		}
		records = append(records, cells)
	}
	for _, column := range [...]int{1, 0} { // no row may have a duration, or a time
		if !slices.ContainsFunc(records[1:], func(cells []string) bool { return cells[column] != "" }) {
			for i := range records {
				records[i] = slices.Delete(records[i], column, column+1)
			}
		}
	}
	return records
}

func settingColumns(seen *ingest.Observations) (columns []models.Address) {
	for _, row := range seen.Rows {
		for _, s := range row.Settings {
			columns = appendNew(columns, s.Address)
		}
	}
	return columns
}

// ran is the value that a row sets at an address. One such as x2 is worked out from the site's.
func (in *ingestion) ran(row ingest.Observation, a models.Address) (models.Value, bool) {
	at := slices.IndexFunc(row.Settings, func(s models.Setting) bool { return s.Address == a })
	switch {
	case at < 0:
	case row.Settings[at].Operation == models.Assign:
		return row.Settings[at].Value, true
	case in.config.Site != nil:
		if site, err := in.config.Site.With(row.Settings...); err == nil {
			return site.Value(a), true
		}
	}
	return models.Value{}, false
}

// A columnRange sums up a measure over the rows that have it.
type columnRange struct {
	mean, lowest, highest float64
	rows                  int
}

// rangeOf weights the rows by their lengths, and response times by their requests too.
func rangeOf(seen *ingest.Observations, column int) columnRange {
	a, throughput := seen.Measures[column], -1
	if a.Field == models.Response {
		throughput = seen.Column(models.Address{Owner: a.Owner, Field: models.Throughput})
	}
	r := columnRange{lowest: math.Inf(1), highest: math.Inf(-1)}
	var sum, weights float64
	for _, row := range seen.Rows {
		x, weight := row.Values[column], 1.0
		if math.IsNaN(x) {
			continue
		}
		if row.Duration > 0 {
			weight = row.Duration
		}
		if throughput >= 0 && row.Values[throughput] > 0 {
			weight *= row.Values[throughput]
		}
		sum, weights = sum+weight*x, weights+weight
		r.lowest, r.highest, r.rows = min(r.lowest, x), max(r.highest, x), r.rows+1
	}
	r.mean = sum / weights
	return r
}
