package assess

import (
	"fmt"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/sketch"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/structure"
	"github.com/headroom/headroom/models"
)

// spans gives the extent of the loads, the utilizations and the hardware that were measured.
func spans(d *dataset.Data, fit *structure.Fit) (all []models.Span) {
	add := func(a models.Address, values []float64) {
		if len(values) > 0 && slices.Max(values) > 0 {
			all = append(all, models.Span{Address: a, Low: slices.Min(values), High: slices.Max(values)})
		}
	}
	addSetting := func(a models.Address) {
		if values := stats.Map(d.BySetup(a), func(v models.Value) float64 { return v.Number }); !fit.IsFree(a) && slices.Min(values) > 0 {
			add(a, values)
		}
	}
	steady := d.Steady()
	for _, w := range d.Site.Workloads {
		// Where the limit is read off the throughput, a rate is judged against that.
		if !d.Closed(w.Name) || fit.Empirical() {
			add(addr.Of(w.Name, models.Throughput), stats.Present(d.Flows[w.Name].ByRow, steady))
		}
		for _, field := range []models.Field{models.Users, models.Jobs} {
			if !d.Flows[w.Name].ImpliesUsers {
				add(addr.Of(w.Name, field), stats.Present(stats.Map(d.All(), func(row int) float64 { return d.Ran(row, w.Name, field) }), d.Fitted()))
			}
		}
		addSetting(addr.Of(w.Name, models.MaxMPL))
	}
	for _, r := range d.Site.Resources {
		if r.Kind != models.Delay {
			add(addr.Of(r.Name, models.Utilization), stats.Present(d.Column(addr.Of(r.Name, models.Utilization)), steady))
			addSetting(addr.Of(r.Name, models.Count))
		}
		if speed := addr.Of(r.Name, models.Speed); d.Sets(speed) {
			addSetting(speed)
		}
	}
	return all
}

// caveats covers the settings that the measurements say little about.
func caveats(d *dataset.Data, fit *structure.Fit, site *models.Site) (all []models.Caveat) {
	add := func(a models.Address, v models.Value, warning string) {
		all = append(all, models.Caveat{Calibrated: models.Setting{Address: a, Value: v}, Warning: warning})
	}
	for i := range site.Resources {
		r := &site.Resources[i]
		if count := addr.Of(r.Name, models.Count); countDoubt(d, fit, r) != "" {
			add(count, site.Value(count), fmt.Sprintf(countDoubt(d, fit, r), count))
		}
		if strategy := addr.Of(r.Name, models.LockStrategy); r.Processor != "" && !d.Varies(strategy) {
			ran := d.BySetup(strategy)[0]
			add(strategy, ran, r.Name+" was measured only with "+ran.Word+"; wait needs a holder that cannot be preempted, "+
				"and real spinning in user space mostly lies between wait and spin, but can fall below spin with several locks; confirm with a run")
		}
	}
	if pool := addr.Of(site.Workloads[0].Name, models.MaxMPL); fit.Empirical() && !d.Sets(pool) {
		add(pool, site.Value(pool), "no run had a "+pool.String()+", so it is taken to cover the whole response time; if part of that lies outside the pool, a smaller pool will do")
	}
	return all
}

// countDoubt is a format for the address of the resource's count, or "".
func countDoubt(d *dataset.Data, fit *structure.Fit, r *models.Resource) string {
	switch count := addr.Of(r.Name, models.Count); {
	case r.Name == fit.HiddenLimit:
		return "%s was read off the response times, and need not be the size of anything real; change it only by a factor, as in x2"
	case d.Site.Resource(sketch.LockFor(addr.Of(r.Name, models.BusiestHost))) != nil:
		return "%s is changed, but the busiest host is taken to keep its size and its share of the requests; with fewer hosts or cores it would be busier than predicted"
	case !fit.Empirical() || r.Kind == models.Delay || d.Varies(count):
		return ""
	case r.Rates != nil:
		return "%[1]s has no effect on throughput here, since cpu is a table of measured rates; run the test on two sizes, with a %[1]s column"
	case r.Name == sketch.Processor && !d.Sets(count):
		return "%[1]s was read off the shape of the curve and may not be the cores, so its effect is a guess; run the test on two sizes, with a %[1]s column"
	}
	return "%[1]s was never varied, so its effect is a guess; run the test with a second value, in a %[1]s column"
}
