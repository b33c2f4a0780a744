package ingest

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/ingest/internal/spans"
	"github.com/headroom/headroom/ingest/internal/trace"
	"github.com/headroom/headroom/models"
)

// A tracing is the spans of all files, since one trace may be spread over many.
type tracing struct {
	sample *trace.Sample // nil if no file has traces
	files  []string
}

// add takes a document's spans.
func (t *tracing) add(doc *document) {
	switch {
	case doc.Spans == nil:
		return
	case t.sample == nil:
		t.sample = doc.Spans
	default:
		t.sample.Merge(doc.Spans)
	}
	t.files = append(t.files, doc.summary.Name)
}

// chooseLoad keeps the logs of traced requests only if nothing else tells the load, as traces are
// sampled. It returns the sorter to go on with: that of the traces, unless other requests have routes.
func chooseLoad(data dataset, sorter *route.Sorter) (dataset, *route.Sorter, models.Diagnostics) {
	if data.traces.sample == nil {
		return data, sorter, nil
	}
	all := data.logs
	data.logs = slices.DeleteFunc(slices.Clone(all), func(l log) bool { return l.isTraced })
	if len(data.logs) == 0 && len(sorter.Classes()) == 1 {
		sorter = sorter.Aside()
	}
	const remedy = "add an access log or metrics of the same time"
	isSearch := func(f File) bool { return f.Format != spans.OTLP().Name }
	switch {
	case len(all) == 0, len(data.logs) > 0, slices.ContainsFunc(data.frames, tellsLoad):
		return data, sorter, nil
	case slices.ContainsFunc(all, func(l log) bool { return slices.ContainsFunc(l.files, isSearch) }):
		d := models.Warnf("unknown-load", "a search returns only some of the traces, so they give no throughput; %s", remedy)
		return data, sorter, models.Diagnostics{d.From(data.traces.files...)}
	}
	data.logs = all
	d := models.Seriousf("sampled-log", "the throughput is that of the traced requests, which is too low if traces are sampled; %s", remedy)
	return data, sorter, models.Diagnostics{d.From(data.traces.files...)}
}

func tellsLoad(f *frame) bool {
	isRate := func(a models.Address) bool { return a.Field == models.Throughput || isLoadSetting(a) }
	return slices.ContainsFunc(f.columns, isRate) || slices.ContainsFunc(f.rows[0].Settings, func(s models.Setting) bool { return isRate(s.Address) })
}

// profileTraces sums up the traces by the workloads of the observations. It is nil if there are none.
func profileTraces(t tracing, seen *Observations, sorter *route.Sorter, site *models.Site) (_ *Graph, ds models.Diagnostics) {
	if t.sample == nil {
		return nil, nil
	}
	name := speller(seen, site)
	byWorkload, census := t.sample.Profiles(workloadOf(seen, sorter), name)
	all := t.sample.Profile(name)
	traces := &Graph{Traced: true, All: profileOf("", all)}
	for _, workload := range slices.Sorted(maps.Keys(byWorkload)) {
		if p := byWorkload[workload]; workload != unmatched {
			traces.Workloads = append(traces.Workloads, profileOf(workload, p))
		} else {
			ds = append(ds, models.Warnf("unmatched-requests", "%s of the traced requests fit no workload; give each workload of a site file a match, "+
				"which is tried on the root span's method and path, or else its name", models.Utilization.Format(float64(p.Requests)/float64(all.Requests))))
		}
	}
	ds = slices.Concat(ds, checkSample(census, t.sample.Share()), checkCalls(all))
	for i, d := range ds {
		ds[i] = d.From(t.files...)
	}
	if all.Requests == 0 {
		return nil, ds
	}
	return traces, ds
}

// unmatched stands for the workload of requests that have none. No workload can be so named.
const unmatched = "\x00"

// workloadOf finds a label's workload among those of the site, or else those that have a throughput.
func workloadOf(seen *Observations, sorter *route.Sorter) func(label string) string {
	var owners []string
	for _, a := range seen.Measures {
		if a.Field == models.Throughput {
			owners = append(owners, a.Owner)
		}
	}
	classes := sorter.Classes()
	return func(label string) string {
		name := classes[sorter.Sort(label)].Name
		at := slices.IndexFunc(owners, func(owner string) bool { return strings.EqualFold(owner, name) })
		switch {
		case sorter.Fixed(), len(owners) == 0:
			return cmp.Or(name, unmatched)
		case at >= 0:
			return owners[at]
		case len(owners) == 1 && len(seen.Routes) == 0: // the load is not told apart
			return owners[0]
		}
		return unmatched
	}
}

// checkSample tells of the spans that are in no profile.
func checkSample(c trace.Census, share float64) (ds models.Diagnostics) {
	const few = 0.05 // of the spans, by judgement: a file starts and ends within some traces
	switch orphans := float64(c.Orphans) / float64(c.Spans); {
	case orphans > few:
		ds = append(ds, models.Warnf("incomplete-traces", "left out the %s of the spans whose parents are missing, so visits may be too few; "+
			"give the traces of every service, from the one that starts them", models.Utilization.Format(orphans)))
	case orphans > 0:
		ds = append(ds, models.Notef("rows-left-out", "left out the spans whose parents are missing (%d)", c.Orphans))
	}
	if c.Oversize > 0 {
		ds = append(ds, models.Warnf("incomplete-traces", "left out the traces that have more than %d spans (%d)", trace.MaxSpansOfTrace, c.Oversize))
	}
	if share < 1 {
		ds = append(ds, models.Notef("rows-left-out", "the services' figures are those of a random %s of the traces, to bound the memory", models.Utilization.Format(share)))
	}
	return ds
}
