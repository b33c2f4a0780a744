package ingest

import (
	"cmp"
	"slices"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/models"
)

// runFrame makes a row of each run in a load test's report.
func runFrame(doc *document, e *entry, names *resolver, sorter *route.Sorter) (f *frame, ds models.Diagnostics) {
	f = &frame{file: doc.summary, isTest: true}
	lone := loneWorkload(names.site)
	isOneStream := !sorter.Fixed() || lone != "" && names.site.Workloads[0].Match == ""
	for _, run := range doc.Runs {
		end, duration := runSpan(run)
		row := f.newRow(run.Line, end, duration)
		if !(run.Throughput > 0 || run.Completions > 0) {
			ds = append(ds, models.Warnf("failed-requests", "left out a run in which no request succeeded").From(row.Origin))
			continue
		}
		f.label(&row, run.Labels)
		field, load := models.Users, run.Users
		if run.Rate > 0 {
			field, load = models.Rate, run.Rate
		}
		switch a, ok := names.load(field); {
		case !(load > 0):
			f.lacksLoad = !e.setsLoad()
		case ok:
			f.putAt(&row, a, load)
		default:
			ds = append(ds, models.Notef("throughput-as-load",
				"no one workload of the site has the test's %s, so its throughput stands for the load", field))
		}
		if len(run.Parts) == 0 || isOneStream {
			f.putTotals(&row, lone, *cmp.Or(run.Amended, &run.Totals), duration)
		} else {
			ds = append(ds, putParts(f, &row, run.Parts, sorter)...)
		}
		f.rows = append(f.rows, row)
	}
	return f, ds
}

// putParts adds up the labels of each workload.
func putParts(f *frame, row *Observation, parts []record.Part, sorter *route.Sorter) (ds models.Diagnostics) {
	classes := sorter.Classes()
	byClass := make([][]record.Totals, len(classes))
	var unmatched []string
	for _, part := range parts {
		label := route.Clean(part.Label)
		class := sorter.Sort(label)
		if byClass[class] = append(byClass[class], part.Totals); classes[class].Name == "" {
			unmatched = append(unmatched, label)
		}
	}
	for class, totals := range byClass {
		switch {
		case len(totals) == 0:
		case classes[class].Name == "":
			ds = append(ds, unmatchedRequests(sum(totals).Completions, unmatched).From(row.Origin))
		default:
			f.putTotals(row, classes[class].Name, sum(totals), row.Duration)
		}
	}
	return ds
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

// checkLoads warns of runs that have no place on a curve. Beside a curve they are left out, as
// one run without a load would have the throughput stand for the load of all.
func checkLoads(data dataset) (_ dataset, ds models.Diagnostics) {
	frames, besideCurve := data.frames, hasCurve(data.frames)
	data.frames = nil
	for _, f := range frames {
		fate := "it is left out"
		if !f.lacksLoad || !besideCurve || len(f.rows) > 1 {
			data.frames, fate = append(data.frames, f), "its throughput stands for the load"
		}
		if f.lacksLoad {
			ds = append(ds, models.Warnf("unknown-load", "the test's users or rate are not known, so %s; "+
				"put them in its name, as in users-50, or in the site file, as in {file: NAME, set: {users: 50}}", fate).From(f.file.Name))
		}
	}
	return data, ds
}

// checkStrays warns of intervals of requests beside a curve, which change the question that is answered if there is no site.
func checkStrays(joined []*frame, site *models.Site) (ds models.Diagnostics) {
	if site != nil || !hasCurve(joined) {
		return nil
	}
	for _, f := range joined {
		if len(f.rows) == 0 || f.isTest || f.rows[0].Time.IsZero() || !slices.ContainsFunc(f.columns, isLoad) {
			continue
		}
		if run, _ := runAt(f, &f.rows[0]); run.Load == 0 {
			ds = append(ds, models.Warnf("unknown-load", "has no users, unlike the load tests beside it, so its throughput may be taken for the load to plan for; "+
				"if it only recorded those tests, leave it out with --exclude").From(cmp.Or(f.file.Name, fileOf(f.rows[0].Origin))))
		}
	}
	return ds
}

// hasCurve reports whether the frames hold runs at enough numbers of users to plan from.
func hasCurve(frames []*frame) bool {
	const fewest = 3 // by judgement
	levels := map[float64]bool{}
	for _, f := range frames {
		for i := range f.rows {
			if run, ok := runAt(f, &f.rows[i]); ok && run.IsClosed {
				levels[run.Load] = true
			}
			if len(levels) == fewest {
				return true
			}
		}
	}
	return false
}
