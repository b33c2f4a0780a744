package diagnose

import (
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/assess"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/operational"
	"github.com/headroom/headroom/calibrate/internal/sketch"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/structure"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/models"
)

// This file checks what the measurements lack.

func missingFlows(s *dataset.Sample) (all models.Diagnostics) {
	var shared, assumed []string
	for _, w := range s.Site.Workloads {
		switch throughput := addr.Of(w.Name, models.Throughput); {
		case s.Idle(w.Name):
			all = append(all, models.Warnf("idle-workload", "no request of %s was measured; check its match, or measure a period in which it runs", w.Name).At(throughput))
		case s.Flows[w.Name].Source == dataset.Shared:
			shared = append(shared, w.Name)
		case s.Flows[w.Name].Source == dataset.Assumed:
			assumed = append(assumed, throughput.String())
		}
	}
	if shared != nil {
		all = append(all, models.Warnf("missing-throughput", "only the total throughput was measured, so it is divided among %s in the proportion of their rates; add a throughput column for each", wording.List(shared)))
	}
	if assumed != nil {
		all = append(all, models.Warnf("missing-throughput", "the measurements have no %s, so the site's rate is taken to have held throughout; add that column, or an access log", wording.List(assumed)))
	}
	return all
}

// unmeasuredWork names each resource once.
func unmeasuredWork(s *dataset.Sample, fit *structure.Fit) (all models.Diagnostics) {
	for _, a := range fit.Unused {
		if !s.Idle(a.Owner) && !slices.ContainsFunc(all, func(d models.Diagnostic) bool { return d.Address.At == a.At }) {
			all = append(all, models.Warnf("unmeasured-resource", "nothing that was measured shows the time spent at %s, so it is taken as 0 and response times may be too low; add a column %s",
				a.At, structure.ColumnsFor(fit.Site, a)).At(a))
		}
	}
	return all
}

func saturation(d *dataset.Data, fit *structure.Fit, today assess.Today) (all models.Diagnostics) {
	for _, r := range d.Site.Resources {
		a := addr.Of(r.Name, models.Utilization)
		if r.Background == nil && d.AlwaysSaturated(r.Name) && slices.ContainsFunc(fit.Free, func(a models.Address) bool { return addr.IsWork(a) && a.At == r.Name }) {
			all = append(all, models.Warnf("always-saturated", "%s was saturated in nearly every interval, so all its work is charged to the workloads; if other work ran, state its background", r.Name).At(a))
		}
		if d.Series && today.Unserved < notableUnserved && stats.Median(stats.Present(d.Column(a), today.Busy.Rows)) >= dataset.Saturated {
			all = append(all, models.Warnf("saturated-peak", "%s was saturated in the busy period, so each load marked fit is only what it managed to serve, and more may have been wanted; state the load if you know it, or plan for a multiple", r.Name).At(a))
		}
	}
	return all
}

func unexplainedWork(d *dataset.Data) (all models.Diagnostics) {
	for _, r := range d.Regressions {
		if share := float64(len(r.Outliers)) / float64(r.Intervals); share > manyOutliers && len(r.Outliers) > 2 {
			all = append(all, models.Warnf("unexplained-work", "in %s of the intervals the requests do not explain how busy %s was, as when a backup runs; predictions leave that work out, so add it as a workload if it can meet the busy period",
				wording.Percent(share), r.Resource).At(addr.Of(r.Resource, models.Utilization)))
		}
	}
	return all
}

// faultyRuns covers the runs of a load test that no queue explains.
func faultyRuns(d *dataset.Data, a *assess.Assessment) (all models.Diagnostics) {
	const remedy = "look for errors, timeouts or exhausted memory"
	if len(d.Stalled) > 0 {
		all = append(all, models.Warnf("collapse", "nothing completed in %s under load, which is a fault and not queueing; the model leaves that out, so do not trust it at such a load; %s",
			wording.Count(len(d.Stalled), "row"), remedy).From(origins(d.Sample, d.Stalled)...))
	}
	if len(d.Dips) > 0 {
		all = append(all, models.Warnf("lone-dip", "left out %s far below the loads on both sides, the first at %s; run that again",
			wording.Count(len(d.Dips), "load"), a.Curve.Describe(d, &d.Dips[0])))
	}
	if len(d.Collapsed) > 0 {
		first, treatment := &d.Collapsed[0], "the model leaves those runs out, so do not trust it from there on"
		if a.Ensemble.Site.Resources[0].Rates != nil && d.Site.Resources[0].Rates == nil {
			treatment = "the model only repeats what was seen from there on"
		}
		all = append(all, models.Warnf("collapse", "throughput collapses to %s at %s, which is a fault and not queueing; %s; %s",
			models.Throughput.Format(first.TotalFlow()), a.Curve.Describe(d, first), treatment, remedy))
	}
	return all
}

// standIns covers what a site that was made from the columns had to guess.
func standIns(d *dataset.Data, fit *structure.Fit, a *assess.Assessment) (all models.Diagnostics) {
	if fit.HiddenLimit != "" {
		all = append(all, models.Warnf("hidden-limit", "under the heaviest load requests waited far longer than the measured utilization explains, so something else fills up, such as a pool, a lock or a disk; the site calls it %s, and its size is read off the response times; find it, and measure it", fit.HiddenLimit))
	}
	switch utilization, count := addr.Of(sketch.Processor, models.Utilization), addr.Of(sketch.Processor, models.Count); {
	case fit.Draft.Source != sketch.Columns, d.Site.Resource(sketch.Processor) == nil:
	case a.StandsIn(sketch.Processor):
		all = append(all, models.Warnf("missing-utilization", "the measurements have no %s, so %s stands for whatever requests queue for, and its size is a guess; add that column, or the output of sar for the same period",
			utilization, sketch.Processor).At(utilization))
	case !d.Sets(count) && !d.WasBusy(sketch.Processor) && d.Site.Resources[0].Quota+d.Site.Resources[0].Request == 0:
		all = append(all, models.Warnf("missing-count", "the measurements do not say how many processors there were, so %s stands for the whole machine, as 1 unit; add a column %s, or give a site",
			sketch.Processor, count).At(count))
	}
	return all
}

// fewLoads is for a site whose limit is read off the loads. One job alone does calibrate a closed site that is given.
func fewLoads(d *dataset.Data, fit *structure.Fit, a *assess.Assessment) models.Diagnostics {
	open := !slices.ContainsFunc(d.Site.Workloads, func(w models.Workload) bool { return d.Closed(w.Name) })
	switch levels := d.Levels(); {
	case len(fit.Free) == 0:
	case levels == 1 && !d.Series && (open || fit.Empirical()):
		return models.Diagnostics{models.Warnf("few-loads", "only one load was measured, so every other is a guess; measure at least five, from a light one up to where responses grow")}
	case a.Curve == nil || levels == 1:
	case !a.Curve.LightLoad:
		return models.Diagnostics{models.Warnf("no-light-load", "every run was already saturated, so nothing pins down how light loads behave; measure with %s=1", a.Curve.Population.Field)}
	case levels < fewLevels && fit.Empirical() && !a.Curve.Rising():
		return models.Diagnostics{models.Warnf("few-loads", "only %d loads were measured, too few to tell the shape of the curve; measure at least five", levels)}
	}
	return nil
}

// noLimit warns where nothing was busy enough to show a limit.
func noLimit(d *dataset.Data, fit *structure.Fit, p operational.Profile, a *assess.Assessment) models.Diagnostics {
	_, b := d.Heaviest(p)
	_, missed := a.Heavy.Optimistic()
	switch c := a.Curve; {
	case missed || len(fit.Free) == 0 || fit.Empirical() && d.Levels() == 1:
	case fit.Empirical() && c.Rising():
		return models.Diagnostics{models.Warnf("no-limit", "no limit has shown yet: throughput still rises at %s, so where it saturates is a guess; measure at %s and on, until it levels off",
			c.Load(c.Loads[c.Last]), c.Load(2*c.Loads[c.Last]))}
	case !fit.Empirical() && b.Load > 0 && b.Load < idleSystem && d.PeakUtilization() < idleSystem:
		return models.Diagnostics{models.Warnf("no-limit", "no limit has shown yet: %s, the busiest resource, stayed below %s busy, so a lock or pool that binds only under load would not show; measure a heavier load",
			b.Name, wording.Percent(idleSystem))}
	}
	return nil
}
