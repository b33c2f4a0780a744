package sitefit

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/headroom/headroom/calibrate/internal/regress"
	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/models"
)

// A law holds what all rows say about some parameters, as linear constraints.
type law struct {
	measure     models.Address // which it stands in for
	parameters  []models.Address
	constraints []regress.Constraint
}

const (
	saturated  = 0.97  // from this utilization on, work may be lost or counted late
	unsteady   = 0.9   // from this on, an interval's queue is far from its mean
	resolution = 0.002 // of a utilization
	failing    = 0.05  // share of requests that makes an interval unfit for use
)

// applyLaws regresses each utilization on the flows, which also finds the
// intervals that are odd and how heavy each one's load is.
func (f *fitter) applyLaws(ctx context.Context) error {
	f.strain = make([]float64, len(f.Rows))
	if !f.series {
		return nil
	}
	sound := f.withoutFailures()
	for i := range f.Site.Resources {
		r := &f.Site.Resources[i]
		if r.Kind != models.Delay && f.flowsAreMeasured(r.Name) {
			if err := f.applyLaw(ctx, r, sound); err != nil {
				return err
			}
		}
	}
	return nil
}

// failureShare is the share of a row's requests that failed.
func (f *fitter) failureShare(row int) float64 {
	var failed, completed float64
	for i := range f.Site.Workloads {
		name := f.Site.Workloads[i].Name
		failed += known(f.At(row, name, models.Failures), 0)
		completed += known(f.flowAt(row, name), 0)
	}
	if failed = max(failed, known(f.At(row, "", models.Failures), 0)); failed == 0 {
		return 0
	}
	return failed / (failed + completed)
}

// withoutFailures leaves out the intervals in which much work went into failures.
func (f *fitter) withoutFailures() []int {
	if !slices.ContainsFunc(f.Measures, func(a models.Address) bool { return a.Field == models.Failures }) {
		return f.rows
	}
	fails := func(row int) bool { return f.failureShare(row) > failing }
	sound := f.without(f.rows, fails)
	if left := len(f.rows) - len(sound); left > 0 {
		f.find("Left out %s in which more than %s of the requests failed.", wording.Count(left, "interval"), models.Utilization.Format(failing))
		for _, row := range f.rows {
			f.excluded[row] = fails(row)
		}
	}
	return sound
}

// without removes the odd rows, unless too few would remain.
func (f *fitter) without(rows []int, odd func(row int) bool) []int {
	kept := slices.DeleteFunc(slices.Clone(rows), odd)
	if 2*len(kept) > len(rows) || len(kept) >= 10*(len(f.Site.Workloads)+1) {
		return kept
	}
	return rows
}

// capacity is that of the resource as the row ran it.
func (f *fitter) capacity(row int, resource string) float64 {
	return capacityOf(f.SiteOf(row).Resource(resource))
}

func (f *fitter) applyLaw(ctx context.Context, r *models.Resource, rows []int) error {
	measure := address(r.Name, models.Utilization)
	utilization := f.Column(measure)
	if utilization == nil {
		return nil
	}
	measured := slices.DeleteFunc(slices.Clone(rows), func(row int) bool { return math.IsNaN(utilization[row]) })
	if rows = slices.Clone(measured); !f.isAlwaysSaturated(r.Name) {
		rows = slices.DeleteFunc(rows, func(row int) bool { return utilization[row] >= saturated })
	}
	if left := len(measured) - len(rows); left > 0 {
		f.find("Left out %s in which %s was saturated.", wording.Count(left, "interval"), r.Name)
	}
	linear := f.isLinear(r)
	parameters, x, y := f.regression(r, rows, linear)
	if x == nil {
		return nil
	}
	fit, err := regress.Robust(ctx, x, y, resolution*f.capacity(rows[0], r.Name))
	if err != nil {
		return err
	}
	for _, row := range measured {
		f.excluded[row] = f.excluded[row] || utilization[row] > unsteady
	}
	var odd []int
	for i, row := range rows {
		f.strain[row] = max(f.strain[row], utilization[row]+(fit.Fitted[i]-y[i])/f.capacity(row, r.Name))
		if fit.Outlier[i] {
			odd, f.excluded[row] = append(odd, row), true
		}
	}
	f.reportOutliers(r.Name, odd, len(rows))
	f.drift[r.Name] = f.driftOf(r.Name, rows, y, fit)
	if !linear {
		return nil
	}
	if fit.Merged > 1 {
		f.find("Intervals were averaged %d at a time, because the counts of single ones do not line up with %s.", fit.Merged, measure)
	}
	f.laws = append(f.laws, law{measure, parameters, fit.Constraints})
	background := f.base.Value(address(r.Name, models.Background)).Number
	if j := slices.Index(parameters, address(r.Name, models.Background)); j >= 0 {
		background = fit.Coefficients[j]
	}
	return f.applyEta(ctx, r, rows, background)
}

// isLinear reports whether the resource's utilization is the sum of flows times
// demands, with nothing else unknown.
func (f *fitter) isLinear(r *models.Resource) bool {
	bends := func(a models.Address) bool {
		return a.Owner == r.Name && (a.Field == models.Contention || a.Field == models.Crowding || a.Field == models.Thrashing)
	}
	scales := func(a models.Address) bool {
		return a.Owner == r.Name && a.Field != models.Eta && a.Field != models.Background
	}
	varies := func(s models.Setting) bool {
		return bends(s.Address) || s.Address.At == r.Name || s.Address == address(r.Name, models.Background)
	}
	return !slowsDown(r) && r.Processor == "" &&
		!slices.ContainsFunc(f.free, scales) &&
		!slices.ContainsFunc(f.Setups, func(s table.Setup) bool { return slices.ContainsFunc(s.Settings, varies) }) &&
		!slices.ContainsFunc(f.Site.Resources, func(lock models.Resource) bool { return f.Site.Resource(lock.Processor) == r }) &&
		!slices.ContainsFunc(f.Site.Workloads, func(w models.Workload) bool { return w.Routing != nil && f.uses(&w, r.Name) })
}

// regression sets busy units against flows and a constant. If the law is linear,
// stated terms are subtracted. The matrix is nil if nothing is left to find.
func (f *fitter) regression(r *models.Resource, rows []int, linear bool) ([]models.Address, *mat.Dense, []float64) {
	utilization, y := f.Column(address(r.Name, models.Utilization)), make([]float64, len(rows))
	for i, row := range rows {
		y[i] = utilization[row] * f.capacity(row, r.Name)
	}
	var parameters []models.Address
	var columns [][]float64
	add := func(a models.Address, column []float64) {
		if linear && !f.isFree(a) {
			floats.AddScaled(y, -f.base.Value(a).Number, column)
		} else {
			parameters, columns = append(parameters, a), append(columns, column)
		}
	}
	for i := range f.Site.Workloads {
		if w := &f.Site.Workloads[i]; f.uses(w, r.Name) {
			add(workAt(w, r.Name), present(f.flows[w.Name].byRow, rows))
		}
	}
	add(address(r.Name, models.Background), slices.Repeat([]float64{1}, len(rows)))
	if len(rows) == 0 || len(columns) == 0 {
		return nil, nil, nil
	}
	x := mat.NewDense(len(rows), len(columns), nil)
	for j, column := range columns {
		x.SetCol(j, column)
	}
	return parameters, x, y
}

// applyEta finds the useful share of the workloads' own work.
func (f *fitter) applyEta(ctx context.Context, r *models.Resource, rows []int, background float64) error {
	var work, useful []float64
	for _, row := range rows {
		if share := f.At(row, r.Name, models.Useful); !math.IsNaN(share) && !f.excluded[row] {
			capacity := f.capacity(row, r.Name)
			work, useful = append(work, f.At(row, r.Name, models.Utilization)*capacity-background), append(useful, share*capacity)
		}
	}
	eta := address(r.Name, models.Eta)
	if !f.isFree(eta) || len(work) == 0 {
		return nil
	}
	fit, err := regress.Robust(ctx, mat.NewDense(len(work), 1, work), useful, resolution*f.capacity(rows[0], r.Name))
	if err == nil {
		f.laws = append(f.laws, law{address(r.Name, models.Useful), []models.Address{eta}, fit.Constraints})
	}
	return err
}

func (f *fitter) reportOutliers(resource string, odd []int, rows int) {
	const many = 0.02
	if len(odd) == 0 {
		return
	}
	f.find("Left out %s in which the requests do not explain how busy %s was, the first at %s.", wording.Count(len(odd), "interval"), resource, f.Rows[odd[0]].Origin)
	if share := float64(len(odd)) / float64(rows); share > many && len(odd) > 2 {
		f.warn("in %s of the intervals the requests do not explain how busy %s was, as when a backup runs; predictions leave that work out, so add it as a workload if it can meet the busy period",
			wording.Percent(share), resource)
	}
}

func (f *fitter) hasLaw(measure models.Address) bool {
	return slices.ContainsFunc(f.laws, func(l law) bool { return l.measure == measure })
}
