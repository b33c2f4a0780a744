package discrepancy

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/infer"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// A comparison sets a site's results beside what was seen, point by point.
type comparison struct {
	*dataset.Data
	points   []dataset.Point
	measured []models.MeasuredPoint
	floors   []models.Floor
	results  []models.Result
}

// A gap is the logarithm of a measure's correction at each point. The zero value corrects nothing.
type gap struct {
	logs  []float64
	doubt float64
	trend float64 // as in [models.Correction]
}

func (g gap) corrects() bool { return g.logs != nil }

// corrections covers every measure that was seen, and those that are tied to them.
func (c comparison) corrections() (all []models.Correction) {
	kernel := correlations(c.Site, dataset.Configurations(c.points))
	add := func(a models.Address, g gap) {
		if g.corrects() {
			all = append(all, models.Correction{Address: a, Fitted: c.fitted(a), Factors: stats.Map(g.logs, math.Exp), Trend: g.trend, Doubt: c.doubt(g)})
		}
	}
	for _, r := range c.Site.Resources {
		if a := addr.Of(r.Name, models.Utilization); r.Kind != models.Delay {
			add(a, c.gap(kernel, a))
			add(addr.Of(r.Name, models.Throttled), c.gap(kernel, addr.Of(r.Name, models.Throttled)))
		}
	}
	for _, w := range c.Site.Workloads {
		throughput, response := c.gap(kernel, addr.Of(w.Name, models.Throughput)), c.gap(kernel, addr.Of(w.Name, models.Response))
		switch {
		case c.Has(w.Name, models.Response):
		case c.Has("", models.Response):
			response = c.gap(kernel, addr.Of("", models.Response))
		case throughput.corrects():
			response = c.byLittlesLaw(w.Name, throughput)
		}
		add(addr.Of(w.Name, models.Throughput), throughput)
		add(addr.Of(w.Name, models.Response), response)
		tails := stats.Map(addr.Percentiles(), func(f models.Field) gap { return c.gap(kernel, addr.Of(w.Name, f)) })
		if !slices.ContainsFunc(tails, gap.corrects) {
			continue
		}
		trend := c.trend(w.Name, tails, response)
		for i, f := range addr.Percentiles() {
			g := c.tail(i, tails, response)
			g.trend = trend
			add(addr.Of(w.Name, f), g)
		}
	}
	return all
}

// fitted is 0 where the site has no such measure.
func (c comparison) fitted(a models.Address) []float64 {
	return stats.Map(c.results, func(r models.Result) float64 { m, _ := r.Measure(a); return m.Value })
}

// gap smooths the noise out of a measure's residuals. A mean is what the site was fitted to,
// so it is left alone unless it clearly misses; the shape of a tail is never more than assumed.
func (c comparison) gap(kernel *mat.SymDense, a models.Address) gap {
	scale, fitted := infer.Readings{Measure: a}, c.fitted(a)
	var r residuals
	var errors []float64
	for k := range c.points {
		p := &c.points[k]
		if x := p.Value(a); x > 0 && fitted[k] > 0 && c.measured[k].Strain.Jobs > 0 {
			r.at, r.values, r.runs = append(r.at, k), append(r.values, scale.Log(x)-scale.Log(fitted[k])), append(r.runs, repeats(c.Data, p))
			errors = append(errors, stats.Or(c.Error(p, a), 0))
		}
	}
	if r.at == nil {
		return gap{}
	}
	r.noise = math.Hypot(noiseShare*infer.ExpectedNoise(a.Field), stats.Median(errors))
	p := newProcess(kernel, r)
	g := gap{logs: p.mean(r.values), doubt: stats.Median(stats.Map(r.at, func(k int) float64 { return p.deviations[k] }))}
	floor := slices.IndexFunc(c.floors, func(f models.Floor) bool { return f.Address == a })
	for n, k := range r.at {
		// A smooth process takes a step for noise, so only so much may pass for that.
		noise := max(mostNoise, floorErrors*stats.Or(c.Error(&c.points[k], a), math.Inf(1)), zigzags*c.Zigzag())
		if g.logs[k] = stats.Clamp(g.logs[k], r.values[n]-noise, r.values[n]+noise); floor >= 0 {
			g.logs[k] = max(g.logs[k], math.Log(c.floors[floor].Values[k]/fitted[k])) // predictions rise to a floor, and do not jump there
		}
	}
	if a.Field.IsPercentile() || slices.ContainsFunc(r.at, func(k int) bool { return math.Abs(g.logs[k]) > max(leastGap, stats.Z90*p.deviations[k]) }) {
		return g
	}
	return gap{}
}

// trend lies between how the percentiles moved against the mean over the last step of a load test,
// and how they usually do. Past saturation, a tail keeps its proportion only where the jobs share a processor.
func (c comparison) trend(workload string, tails []gap, mean gap) float64 {
	last := len(c.Points) - 1
	if _, tested := c.Tested(); !tested || last < 1 || len(c.Curves(c.Points)) > 1 {
		return 0
	}
	step := func(g gap) float64 {
		if !g.corrects() {
			return 0
		}
		return g.logs[last] - g.logs[last-1]
	}
	fitted := c.fitted(addr.Of(workload, models.Response))
	seen := (stats.Median(stats.Map(stats.Filter(tails, gap.corrects), step)) - step(mean)) / max(math.Log(fitted[last]/fitted[last-1]), shortestStep)
	return (stats.Clamp(seen, -mostTrend, mostTrend) + usualTrend*c.measured[last].Strain.Waiting) / 2
}

// byLittlesLaw gives the response what a change in throughput leaves of each user's cycle.
func (c comparison) byLittlesLaw(workload string, throughput gap) gap {
	flows, responses := c.fitted(addr.Of(workload, models.Throughput)), c.fitted(addr.Of(workload, models.Response))
	return gap{doubt: throughput.doubt, logs: stats.Map(stats.Indexes(len(flows)), func(k int) float64 {
		cycle := c.Population(c.points[k].Rows[0], workload) / flows[k]
		if longer := stats.Or(math.Expm1(-throughput.logs[k])*cycle/responses[k], 0); longer > 0 && !math.IsInf(longer, 1) {
			return math.Log1p(longer)
		}
		return -throughput.logs[k] // thinking hides how much shorter it was
	})}
}

// tail gives the ith percentile its own gap, or else interpolates between the nearest that have one,
// on the scale on which an exponential time is straight. The mean of such a time lies at 1.
func (c comparison) tail(i int, tails []gap, mean gap) gap {
	if tails[i].corrects() {
		return tails[i]
	}
	depth := func(i int) float64 { return -math.Log1p(-addr.Percentiles()[i].Level()) }
	below, above, from, to := mean, gap{}, 1.0, math.Inf(1)
	for j, g := range tails {
		switch {
		case !g.corrects():
		case j < i:
			below, from = g, depth(j)
		case !above.corrects():
			above, to = g, depth(j)
		}
	}
	if !above.corrects() {
		return gap{logs: below.logs, doubt: math.Hypot(below.doubt, min(shapeSlope*(depth(i)-from), unmeasuredShape))}
	}
	if !below.corrects() {
		below.logs = make([]float64, len(c.points))
	}
	along := stats.Clamp((depth(i)-from)/(to-from), 0, 1)
	rise := floats.SubTo(make([]float64, len(c.points)), above.logs, below.logs)
	unknown := math.Hypot(measuredShape, size(rise)/2)
	return gap{logs: floats.AddScaledTo(rise, below.logs, along, rise), doubt: math.Hypot(above.doubt, unknown)}
}

// doubt grows beyond the measurements as fast as the gap changed over the heavier of them.
func (c comparison) doubt(g gap) models.Spread {
	heavy := stats.Filter(stats.Indexes(len(g.logs)), func(k int) bool { return c.measured[k].Strain.Jobs > 0 })
	slices.SortStableFunc(heavy, func(a, b int) int { return cmp.Compare(c.measured[a].Strain.Jobs, c.measured[b].Strain.Jobs) })
	logs := stats.Map(heavy[len(heavy)/2:], func(k int) float64 { return g.logs[k] })
	return models.Spread{Within: g.doubt, Beyond: gapTrend * (slices.Max(logs) - slices.Min(logs))}
}
