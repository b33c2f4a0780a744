package discrepancy

import (
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/infer"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/structure"
	"github.com/headroom/headroom/models"
)

// newEvidence holds the site against every point. A paper's method answers as published, so
// it has none. Stated demands are not corrected, since their site is then being tested.
func newEvidence(ctx context.Context, d *dataset.Data, fit *structure.Fit, site *models.Site) (*models.Evidence, error) {
	if !d.Effort.GivesPercentiles() || fit.Timeless {
		return nil, nil
	}
	points := slices.Concat(d.Points, d.Collapsed, d.Overrun, stats.Map(d.Stalled, func(row int) dataset.Point { return d.Point([]int{row}) }))
	options := d.Effort.Options
	corrects := slices.ContainsFunc(fit.Free, addr.IsWork)
	options.Percentiles = corrects && d.HasPercentiles()
	results, err := models.SolveEach(ctx, site, dataset.Configurations(points), options)
	if err != nil {
		return nil, err
	}
	e, sites := &models.Evidence{Site: site}, make([]*models.Site, len(points))
	for k := range points {
		settings := d.SettingsOf(points[k].Rows)
		if sites[k], err = site.With(settings...); err != nil {
			return nil, err
		}
		point := models.MeasuredPoint{Settings: sites[k].Assigned(settings), Overloaded: d.FellBehind(&points[k])}
		if !point.Overloaded && results[k].Stable() {
			point.Strain = sites[k].Strain(&results[k])
		}
		e.Points = append(e.Points, point)
	}
	harder := stats.Map(sites, func(own *models.Site) []int {
		return stats.Filter(stats.Indexes(len(sites)), func(j int) bool { return sites[j].IsNoEasierThan(own) })
	})
	if e.Floors = floors(d, points, e.Points, harder); corrects {
		e.Corrections = comparison{d, points, e.Points, e.Floors, results}.corrections()
	}
	for k := range e.Points {
		e.Points[k].Overloaded = !slices.ContainsFunc(harder[k], func(j int) bool { return !d.FellBehind(&points[j]) })
	}
	if e.Corrections == nil && e.Floors == nil && !slices.ContainsFunc(e.Points, func(p models.MeasuredPoint) bool { return p.Overloaded }) {
		return nil, nil
	}
	return e, nil
}

// floors takes for each point the quickest of those that are no easier, itself
// included, so that one slow run among quick ones refutes nothing.
func floors(d *dataset.Data, points []dataset.Point, measured []models.MeasuredPoint, harder [][]int) (all []models.Floor) {
	for _, a := range d.Measures {
		if !addr.IsTime(a.Field) || a.Owner == "" {
			continue
		}
		least := stats.Map(points, func(p dataset.Point) float64 { return p.Value(a) * math.Exp(-floorErrors*d.Error(&p, a)) })
		floor := models.Floor{Address: a, Values: make([]float64, len(points))}
		for k := range points {
			if measured[k].Overloaded || math.IsNaN(least[k]) {
				continue
			}
			floor.Values[k] = least[k]
			for _, j := range harder[k] {
				floor.Values[k] = min(floor.Values[k], stats.Or(least[j], least[k]))
			}
		}
		if slices.Max(floor.Values) > 0 {
			all = append(all, floor)
		}
	}
	return all
}

// Corrects reports whether evidence, which may be nil, corrects a measure. The site's response is that of its workloads.
func Corrects(e *models.Evidence, measure models.Address) bool {
	return e != nil && slices.ContainsFunc(e.Corrections, func(c models.Correction) bool {
		return c.Address.Field == measure.Field && (measure.Owner == "" || c.Address.Owner == measure.Owner)
	})
}

// agreeing replaces the draws that stray from the site in a corrected response under light load. Where
// no site fits, some follow other points than it does, and its correction would put them off all.
func agreeing(ctx context.Context, d *dataset.Data, e *models.Evidence, draws []*models.Site) ([]*models.Site, error) {
	responses := stats.Filter(d.Measures, func(a models.Address) bool { return a.Field == models.Response && Corrects(e, a) })
	if len(responses) == 0 || len(draws) == 0 {
		return draws, nil
	}
	light := dataset.Configurations(stats.Thin(d.Points[:(len(d.Points)+1)/2], 3))
	results, err := solveAll(ctx, append([]*models.Site{e.Site}, draws...), light, d.Effort.Options)
	if err != nil {
		return nil, err
	}
	distances := stats.Map(results[1:], func(own []models.Result) float64 {
		var all []float64
		for k := range own {
			for _, a := range responses {
				r := infer.Readings{Measure: a}
				all = append(all, stats.Or(math.Abs(r.Predicted(&own[k])-r.Predicted(&results[0][k])), 0))
			}
		}
		return stats.Median(all)
	})
	limit := max(strayDraw, stats.Quantile(distances, 0.25))
	kept := stats.Filter(stats.Indexes(len(draws)), func(i int) bool { return !(distances[i] > limit) })
	return stats.Map(stats.Indexes(len(draws)), func(i int) *models.Site { return draws[kept[i*len(kept)/len(draws)]] }), nil
}
