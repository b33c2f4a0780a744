package loadtest

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/headroom/headroom/calibrate/internal/curve"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// Found is a test together with its model.
type Found struct {
	*Test
	*curve.Model
	tails tails
}

// Find weighs the structures that may lie behind the test.
func Find(ctx context.Context, test *Test, seed uint64) (*Found, error) {
	model, err := curve.Fit(ctx, test.Test, seed)
	if err != nil {
		return nil, err
	}
	f := &Found{Test: test, Model: model}
	return f, f.fitTails(ctx)
}

// wander is for what no curve shows before it happens, such as a pool that runs dry. A grid
// has seen the system under more kinds of strain. Both figures are set so that intervals
// beyond the measurements hold on the public tests that the docs report.
func (f *Found) wander() float64 {
	if len(f.varied(f.largest())) > 0 {
		return 0.12
	}
	return 0.18
}

// largest is the configuration that the site is set to: the most load on the largest machine.
func (f *Found) largest() curve.Config {
	c := f.Levels[len(f.Levels)-1].Config
	c.Users = max(math.Round(c.Users), 1)
	return c
}

// Ensemble is the model as sites.
func (f *Found) Ensemble() *models.Ensemble {
	wander := f.wander()
	e := &models.Ensemble{
		Site:     f.site(&f.Best),
		Measured: f.spans(),
		Misfit: models.Misfit{
			Throughput:  models.Spread{Within: f.Noise, Wander: wander},
			Response:    models.Spread{Within: f.ResponseError, Wander: wander},
			Utilization: models.Spread{Within: f.UtilizationError, Wander: wander},
			Percentiles: f.tails.doubt,
		},
	}
	for i := range f.Draws {
		e.Draws = append(e.Draws, f.site(&f.Draws[i]))
	}
	e.StandIns, e.Caveats = f.standIns(), f.caveats(e.Site)
	return e
}

// site has the resources of the best system, and any more that y needs.
func (f *Found) site(y *curve.System) *models.Site {
	c := f.largest()
	processor := models.Resource{
		Name: cpu, Kind: models.Processor, Count: cmp.Or(c.Cores, y.Units), Speed: c.Speed, Eta: rounded(f.eta),
		Contention: rounded(y.Contention), Crowding: rounded(y.Crowding), Thrashing: rounded(y.Thrashing),
	}
	if f.tails.inOrder {
		processor.Kind = models.Channel
	}
	for _, rate := range y.Rates {
		processor.Rates = append(processor.Rates, rounded(rate))
	}
	site := &models.Site{Resources: []models.Resource{processor}}
	load := models.Workload{Name: f.population.Owner, MaxMPL: c.Pool, Variability: f.tails.variability}
	load.Demands = map[string]float64{cpu: rounded(y.Demand)}
	if y.Serial > 0 || f.Best.Serial > 0 {
		lock := models.Resource{Name: f.lock, Kind: models.Lock, Count: cmp.Or(c.Locks, y.Queues, 1)}
		if f.tails.variability != nil && !f.tails.inOrder {
			lock.Kind, lock.Unpooled = models.Processor, true // has a lock's means at any variability
		}
		site.Resources = append(site.Resources, lock)
		load.Demands[f.lock] = rounded(y.Serial)
	}
	if y.Delay > 0 || f.Best.Delay > 0 {
		site.Resources = append(site.Resources, models.Resource{Name: f.delay, Kind: models.Delay})
		load.Demands[f.delay] = rounded(y.Delay)
	}
	if f.population.Field == models.Jobs {
		load.Class, load.Jobs = models.Batch, c.Users
	} else {
		load.Class, load.Users, load.Think = models.Timesharing, c.Users, c.Think+rounded(y.Outside)
	}
	site.Workloads = []models.Workload{load}
	return site
}

// rounded drops the digits that would only clutter a saved site.
func rounded(x float64) float64 { return significant(x, 4) }

func significant(x float64, digits int) float64 {
	y, _ := strconv.ParseFloat(strconv.FormatFloat(max(x, 0), 'g', digits, 64), 64) // always a number
	return y
}

// spans gives the extent of every stated setting but think, which has no surprises, and
// of the throughput, against which a rate is judged.
func (f *Found) spans() []models.Span {
	var spans []models.Span
	for i, r := range f.Runs {
		for j, s := range append(f.allSettings(r.Config), f.ofWorkload(models.Throughput).Set(r.Throughput)) {
			x := s.Value.Number
			if i == 0 {
				spans = append(spans, models.Span{Address: s.Address, Low: x, High: x})
			}
			spans[j].Low, spans[j].High = min(spans[j].Low, x), max(spans[j].High, x)
		}
	}
	return slices.DeleteFunc(spans, func(s models.Span) bool { return s.High == 0 || s.Address.Field == models.Think })
}

// standIns are the resources that nothing but the shape of the curve speaks of.
func (f *Found) standIns() []string {
	var names []string
	if f.cpuStandsIn() {
		names = append(names, cpu)
	}
	if f.Best.Serial > 0 && f.largest().Locks == 0 {
		names = append(names, f.lock)
	}
	if f.Best.Delay > 0 {
		names = append(names, f.delay)
	}
	return names
}

func (f *Found) cpuStandsIn() bool {
	watched := slices.ContainsFunc(f.Runs, func(r curve.Run) bool { return !math.IsNaN(r.Utilization) })
	return !watched && !f.varies(func(c curve.Config) int { return c.Cores })
}

func (f *Found) caveats(site *models.Site) []models.Caveat {
	var caveats []models.Caveat
	add := func(a models.Address, format string) {
		calibrated := models.Setting{Address: a, Value: site.Value(a)}
		caveats = append(caveats, models.Caveat{Calibrated: calibrated, Warning: fmt.Sprintf(format, a)})
	}
	c, cores := f.largest(), models.Address{Owner: cpu, Field: models.Count}
	switch {
	case f.Best.Rates != nil:
		add(cores, "%[1]s has no effect on throughput here, since cpu is a table of measured rates; run the test on two sizes, with a %[1]s column")
	case c.Cores == 0:
		add(cores, "%[1]s was read off the shape of the curve and may not be the cores, so its effect is a guess; run the test on two sizes, with a %[1]s column")
	case !f.varies(func(c curve.Config) int { return c.Cores }):
		add(cores, "%s was never varied, so its effect is a guess; run the test on a second size")
	}
	if f.Best.Serial > 0 && !f.varies(func(c curve.Config) int { return c.Locks }) {
		add(models.Address{Owner: f.lock, Field: models.Count}, "%[1]s was never varied, so its effect is a guess; run the test with a second value, in a %[1]s column")
	}
	if c.Pool == 0 {
		add(f.ofWorkload(models.MaxMPL), "no run had a %s, so it is taken to cover the whole response time; if part of that lies outside the pool, a smaller pool will do")
	}
	return caveats
}

func (f *Found) varies(count func(curve.Config) int) bool {
	return slices.ContainsFunc(f.Runs, func(r curve.Run) bool { return count(r.Config) != count(f.Runs[0].Config) })
}

// Parameters gives what was worked out, with its range over the draws.
func (f *Found) Parameters(e *models.Ensemble) []models.Estimate {
	var estimates []models.Estimate
	for _, a := range f.calibrated(e.Site) {
		x := e.Site.Value(a).Number
		if x == 0 {
			continue
		}
		low, high := stats.Interval(x, f.alternatives(a, e))
		if a.Field == models.Count {
			low, high = max(math.Floor(low), 1), math.Ceil(high)
		}
		estimates = append(estimates, models.Estimate{Address: a, Value: x, Low: low, High: high})
	}
	return estimates
}

// alternatives are the values that a parameter might have instead.
func (f *Found) alternatives(a models.Address, e *models.Ensemble) []float64 {
	switch {
	case a.Field == models.Variability:
		return f.tails.plausible
	case a.Field == models.Think && f.thinkFound():
		return f.thinkTimes
	}
	values := make([]float64, len(e.Draws))
	for i, draw := range e.Draws {
		values[i] = draw.Value(a).Number
	}
	return values
}

// calibrated lists the site's addresses that the test did not state.
func (f *Found) calibrated(site *models.Site) []models.Address {
	var addresses []models.Address
	c := f.largest()
	for _, r := range site.Resources {
		addresses = append(addresses, models.Address{Owner: f.population.Owner, Field: models.Demands, At: r.Name})
		if r.Name == cpu && c.Cores == 0 || r.Name == f.lock && c.Locks == 0 {
			addresses = append(addresses, models.Address{Owner: r.Name, Field: models.Count})
		}
	}
	for _, field := range []models.Field{models.Contention, models.Crowding, models.Thrashing} {
		addresses = append(addresses, models.Address{Owner: cpu, Field: field})
	}
	if f.eta > 0 {
		addresses = append(addresses, models.Address{Owner: cpu, Field: models.Eta})
	}
	if f.tails.variability != nil {
		addresses = append(addresses, f.ofWorkload(models.Variability))
	}
	if f.thinkFound() || f.Best.Outside > 0 {
		addresses = append(addresses, f.ofWorkload(models.Think))
	}
	return addresses
}
