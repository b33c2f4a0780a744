package ingest

import (
	"math"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/models"
)

func (r *reader) addRun(f *frame, run record.Run) {
	end, duration := runSpan(run)
	row := f.newRow(run.Line, end, duration)
	if !(run.Throughput > 0 || run.Completions > 0) {
		r.warnf(row.Origin, "left out a run in which no request succeeded")
		return
	}
	switch {
	case run.Rate > 0:
		r.putLoad(&row, models.Rate, run.Rate)
	case run.Users > 0:
		r.putLoad(&row, models.Users, run.Users)
	default:
		f.lacksLoad = true
	}
	if len(run.Parts) == 0 || !r.sorter.Fixed() || r.takesAll() {
		r.putTotals(&row, r.loneWorkload(), run.Totals, duration)
	} else {
		r.putParts(&row, run.Parts, duration)
	}
	f.rows = append(f.rows, row)
}

// putParts adds up the labels of each workload.
func (r *reader) putParts(row *Observation, parts []record.Part, duration float64) {
	classes := r.sorter.Classes()
	byClass := make([][]record.Totals, len(classes))
	var strays []string
	for _, part := range parts {
		label := route.Clean(part.Label)
		class := r.sorter.Sort(label)
		if byClass[class] = append(byClass[class], part.Totals); classes[class].Name == "" {
			strays = append(strays, label)
		}
	}
	for class, totals := range byClass {
		switch {
		case len(totals) == 0:
		case classes[class].Name == "":
			r.warnStrays(row.Origin, sum(totals).Completions, strays)
		default:
			r.putTotals(row, classes[class].Name, sum(totals), duration)
		}
	}
}

// sum loses the percentiles of several parts, which cannot be added.
func sum(parts []record.Totals) record.Totals {
	if len(parts) == 1 {
		return parts[0]
	}
	var completions, failures, throughput, response mean
	for _, p := range parts {
		completions.add(p.Completions, 1)
		failures.add(p.Errors, 1)
		throughput.add(p.Throughput, 1)
		response.add(p.Response, p.Completions)
	}
	t := record.NoTotals()
	t.Completions, t.Errors, t.Throughput, t.Response = completions.total(), failures.total(), throughput.total(), response.value()
	return t
}

func (r *reader) putTotals(row *Observation, owner string, t record.Totals, duration float64) {
	if duration == 0 {
		duration = t.Completions / t.Throughput
	}
	if math.IsNaN(t.Throughput) {
		t.Throughput = t.Completions / duration
	}
	r.put(row, owner, models.Throughput, t.Throughput)
	r.put(row, owner, models.Failures, t.Errors/duration)
	r.put(row, owner, models.Response, t.Response)
	r.put(row, owner, models.ResponseCV, t.Deviation/t.Response)
	if owner != "" || r.Site == nil { // a site as a whole has no percentiles
		r.put(row, owner, models.P50, t.P50)
		r.put(row, owner, models.P90, t.P90)
		r.put(row, owner, models.P95, t.P95)
		r.put(row, owner, models.P99, t.P99)
	}
}

// putLoad records the users or the rate of a whole load test.
func (r *reader) putLoad(row *Observation, field models.Field, x float64) {
	a, err := r.resolve(models.Address{Field: field})
	if err != nil || r.Site != nil && (field == models.Rate) != (r.Site.Workload(a.Owner).Class == models.Transaction) {
		r.notef(fileOf(row), "no one workload of the site has the test's %s, so its throughput stands for the load", field)
		return
	}
	r.putAt(row, a, x)
}

// checkLoads warns of runs that have no place on a curve.
func (r *reader) checkLoads() {
	for _, f := range r.frames {
		if f.lacksLoad && !f.source.setsLoad() {
			r.warnf(f.name, "the test's users or rate are not known, so its throughput stands for the load; "+
				"give them in the site file, as in {file: NAME, set: {users: 50}}")
		}
	}
}
