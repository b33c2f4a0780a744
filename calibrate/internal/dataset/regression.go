package dataset

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/operational"
	"github.com/headroom/headroom/calibrate/internal/regress"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/models"
)

// A Regression applies the utilization law to one resource over a series: its busy
// units are a background, and each workload's throughput times its demand.
type Regression struct {
	Resource  string
	Intervals int     // that it used
	Saturated int     // that it left out for being so
	Outliers  []int   // rows whose utilization the requests do not explain
	Merged    int     // intervals that were averaged into one
	Drift     float64 // how far the work per request strayed between stretches of the series, as a share
	Laws      []Law   // none unless the law is linear in the site's unknowns

	explained []float64 // by row: the utilization by the law
}

// A Law holds what all rows say about some parameters, as linear constraints.
type Law struct {
	Measure     models.Address // which it stands in for
	Parameters  []models.Address
	Constraints []regress.Constraint
}

func regressAll(ctx context.Context, s *Sample, rows []int) ([]Regression, error) {
	var all []Regression
	for i := range s.Site.Resources {
		if r := &s.Site.Resources[i]; s.regresses(r) {
			regression, err := regressOne(ctx, s, r, rows)
			if err != nil {
				return nil, err
			}
			all = append(all, regression)
		}
	}
	return all, nil
}

// regresses reports whether a series has the resource's utilization, and counts all its work.
func (s *Sample) regresses(r *models.Resource) bool {
	return s.Series && r.Kind != models.Delay && s.Has(r.Name, models.Utilization) &&
		!slices.ContainsFunc(s.Site.Workloads, func(w models.Workload) bool {
			flow := s.Flows[w.Name]
			return s.mayUse(&w, r.Name) && (flow.ByRow == nil || flow.Source == Assumed)
		})
}

func (s *Sample) mayUse(w *models.Workload, resource string) bool {
	a := addr.Work(w, resource)
	return s.lacksDemand(w, a) && !s.Idle(w.Name) || s.Site.Value(a).Number > 0
}

func (s *Sample) lacksDemand(w *models.Workload, a models.Address) bool {
	return w.Demands == nil && w.Routing == nil || slices.Contains(s.Site.Unknown, a)
}

// FitsBackground reports whether a resource's background is marked fit, or is not stated and shows.
func (s *Sample) FitsBackground(r *models.Resource) bool {
	return slices.Contains(s.Site.Unknown, addr.Of(r.Name, models.Background)) ||
		r.Background == nil && s.regresses(r) && !s.AlwaysSaturated(r.Name)
}

// FitsEta is the same for its eta.
func (s *Sample) FitsEta(r *models.Resource) bool {
	return slices.Contains(s.Site.Unknown, addr.Of(r.Name, models.Eta)) ||
		r.Eta == 0 && r.Kind != models.Delay && s.Has(r.Name, models.Utilization) && s.Has(r.Name, models.Useful)
}

// CapacityAt is that of the resource as the row ran it.
func (s *Sample) CapacityAt(row int, resource string) float64 {
	return operational.Capacity(s.SiteOf(row).Resource(resource))
}

func (s *Sample) replicasAt(row int, resource string) float64 {
	return float64(s.SiteOf(row).Resource(resource).Copies())
}

// isLinear reports whether the utilization is the sum of flows times demands, with nothing else unknown.
func isLinear(s *Sample, r *models.Resource) bool {
	scales := func(a models.Address) bool {
		return a.Owner == r.Name && a.Field != models.Eta && a.Field != models.Background && !s.Sets(a)
	}
	bends := func(set models.Setting) bool {
		a := set.Address
		return a.At == r.Name || a.Owner == r.Name && (a.Field == models.Background || !operational.KeepsProportion(a.Field))
	}
	return operational.IsProportional(s.Site, r.Name) && r.Processor == "" &&
		!slices.ContainsFunc(s.Site.Unknown, scales) &&
		!slices.ContainsFunc(s.Setups, func(setup table.Setup) bool { return slices.ContainsFunc(setup.Settings, bends) }) &&
		!slices.ContainsFunc(s.Site.Resources, func(lock models.Resource) bool { return s.Site.Resource(lock.Processor) == r }) &&
		!slices.ContainsFunc(s.Site.Workloads, func(w models.Workload) bool { return w.Routing != nil && s.mayUse(&w, r.Name) })
}

func regressOne(ctx context.Context, s *Sample, r *models.Resource, rows []int) (Regression, error) {
	measure, background := addr.Of(r.Name, models.Utilization), addr.Of(r.Name, models.Background)
	utilization, always := s.Column(measure), s.AlwaysSaturated(r.Name)
	measured := stats.Filter(rows, func(row int) bool { return !math.IsNaN(utilization[row]) })
	rows = stats.Filter(measured, func(row int) bool { return always || utilization[row] < Saturated })
	out := Regression{Resource: r.Name, Intervals: len(rows), Saturated: len(measured) - len(rows)}
	busy := stats.Map(rows, func(row int) float64 { return utilization[row] * s.CapacityAt(row, r.Name) })
	linear := isLinear(s, r)
	parameters, x, y := design(s, r, rows, busy, linear)
	if x == nil {
		return out, nil
	}
	fit, err := regress.Robust(ctx, x, y, resolution*s.CapacityAt(rows[0], r.Name))
	if err != nil {
		return out, err
	}
	out.explained = make([]float64, len(s.Rows))
	outlier := offTheCurve(fit, y)
	var steady []int
	var excess, total [driftStretches]float64
	var noise float64 // the squares of the excess that independent rows would give
	for i, row := range rows {
		out.explained[row] = utilization[row] + (fit.Fitted[i]-y[i])/s.CapacityAt(row, r.Name)
		if outlier[i] {
			out.Outliers = append(out.Outliers, row)
			continue
		}
		k := i * driftStretches / len(rows)
		excess[k], total[k] = excess[k]+y[i]-fit.Fitted[i], total[k]+busy[i]
		noise += (y[i] - fit.Fitted[i]) * (y[i] - fit.Fitted[i])
		if utilization[row] <= unsteady {
			steady = append(steady, row)
		}
	}
	if out.Drift = stats.Or(math.Sqrt(floats.Dot(excess[:], excess[:])-noise)/floats.Norm(total[:], 2), 0); !linear {
		return out, nil
	}
	other := s.Site.Value(background).Number
	if j := slices.Index(parameters, background); j >= 0 {
		other = fit.Coefficients[j]
	}
	eta, err := etaLaw(ctx, s, r, steady, other)
	out.Merged, out.Laws = fit.Merged, append([]Law{{measure, parameters, fit.Constraints}}, eta...)
	return out, err
}

// offTheCurve marks the outliers, but for heavy rows that are like their neighbours
// in load. There it is the law that bends, and plans rest on those rows most.
func offTheCurve(fit *regress.Fit, y []float64) []bool {
	outlier, order := slices.Clone(fit.Outlier), make([]int, len(y))
	floats.ArgsortStable(slices.Clone(fit.Fitted), order)
	ratios := stats.Map(order, func(i int) float64 { return y[i] / fit.Fitted[i] })
	for rank := len(order) / 2; rank < len(order) && len(order) >= 2*neighbours; rank++ {
		if i, end := order[rank], min(rank+neighbours/2+1, len(order)); outlier[i] {
			outlier[i] = !(math.Abs(ratios[rank]/stats.Median(ratios[end-neighbours:end])-1) < alike)
		}
	}
	return outlier
}

// design sets busy units against flows and the replicas, which each have the background. If the law is linear,
// stated terms are subtracted. The matrix is nil if nothing is left to find.
func design(s *Sample, r *models.Resource, rows []int, busy []float64, linear bool) (parameters []models.Address, x *mat.Dense, y []float64) {
	var columns [][]float64
	y = slices.Clone(busy)
	add := func(a models.Address, unknown bool, column []float64) {
		if linear && !unknown {
			floats.AddScaled(y, -s.Site.Value(a).Number, column)
		} else {
			parameters, columns = append(parameters, a), append(columns, column)
		}
	}
	for i := range s.Site.Workloads {
		if w := &s.Site.Workloads[i]; s.mayUse(w, r.Name) {
			a := addr.Work(w, r.Name)
			add(a, s.lacksDemand(w, a), stats.Present(s.Flows[w.Name].ByRow, rows))
		}
	}
	add(addr.Of(r.Name, models.Background), s.FitsBackground(r), stats.Map(rows, func(row int) float64 { return s.replicasAt(row, r.Name) }))
	if len(rows) == 0 || len(columns) == 0 {
		return nil, nil, nil
	}
	x = mat.NewDense(len(rows), len(columns), nil)
	for j, column := range columns {
		x.SetCol(j, column)
	}
	return parameters, x, y
}

// etaLaw finds the useful share of the workloads' own work, if that is to be fitted.
func etaLaw(ctx context.Context, s *Sample, r *models.Resource, rows []int, background float64) ([]Law, error) {
	var work, useful []float64
	for _, row := range rows {
		if share := s.At(row, r.Name, models.Useful); !math.IsNaN(share) {
			capacity := s.CapacityAt(row, r.Name)
			work, useful = append(work, s.At(row, r.Name, models.Utilization)*capacity-background*s.replicasAt(row, r.Name)), append(useful, share*capacity)
		}
	}
	eta := addr.Of(r.Name, models.Eta)
	if !s.FitsEta(r) || s.Sets(eta) || len(work) == 0 {
		return nil, nil
	}
	fit, err := regress.Robust(ctx, mat.NewDense(len(work), 1, work), useful, resolution*s.CapacityAt(rows[0], r.Name))
	if err != nil {
		return nil, err
	}
	return []Law{{addr.Of(r.Name, models.Useful), []models.Address{eta}, fit.Constraints}}, nil
}
