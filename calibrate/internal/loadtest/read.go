// Package loadtest speaks the vocabulary of sites for package curve: it finds the runs
// of a load test among observations, and turns the model into a site and plain words.
package loadtest

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/calibrate/internal/curve"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// A Test is the runs of a load test, and the names that its columns gave.
type Test struct {
	curve.Test
	Origins []string // of each run

	level       models.Field // of percentiles
	percentiles []float64    // of each run; NaN where none was measured

	population  models.Address // users or jobs, of the one workload
	lock, delay string         // names of resources
	thinkTimes  []float64      // what the response times leave of the cycles; nil unless that is taken as think time
	eta         float64        // 0 if useful was not measured
	warnings    []string
}

const cpu = "cpu"

// Is reports whether the observations mostly give throughput or response against the
// users or jobs of one workload.
func Is(seen *ingest.Observations) bool {
	_, ok := populationOf(seen)
	return ok
}

func populationOf(seen *ingest.Observations) (population models.Address, ok bool) {
	columns, closed, others := columnsOf(seen), 0, 0
	for i := range seen.Rows {
		row := &seen.Rows[i]
		if x, r := columns.totals(row.Values); !(x > 0 || r > 0) {
			continue
		}
		others++
		for _, s := range row.Settings {
			if !isPopulation(s.Address.Field) {
				continue
			}
			if population.Owner != "" && s.Address.Owner != "" && !strings.EqualFold(population.Owner, s.Address.Owner) {
				return population, false
			}
			population = models.Address{Owner: cmp.Or(population.Owner, s.Address.Owner), Field: cmp.Or(population.Field, s.Address.Field)}
			closed, others = closed+1, others-1
		}
	}
	population.Owner = cmp.Or(population.Owner, columns.workload, "load")
	return population, closed > 0 && closed >= others
}

func isPopulation(f models.Field) bool { return f == models.Users || f == models.Jobs }

// Read finds the runs in observations for which [Is] holds.
func Read(seen *ingest.Observations) (*Test, error) {
	t := &Test{}
	t.population, _ = populationOf(seen)
	if strings.EqualFold(t.population.Owner, cpu) {
		return nil, errors.New("the workload is called cpu, which is the name of the processor; rename its columns")
	}
	columns, settings := columnsOf(seen), settingsReader{test: t}
	t.level = columns.level
	var etas []float64
	var unusable, stalled []string
	for i := range seen.Rows {
		row := &seen.Rows[i]
		config, err := settings.read(row)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", row.Origin, err)
		}
		run := curve.Run{Config: config}
		run.Throughput, run.Response = columns.totals(row.Values)
		switch {
		case math.IsNaN(run.Throughput) && math.IsNaN(run.Response):
			continue
		case math.IsNaN(run.Throughput):
			run.Throughput = run.Users / (run.Response + run.Think) // Little's law
		}
		if run.Users >= 1 && run.Throughput == 0 {
			stalled = append(stalled, row.Origin)
			continue
		}
		if !(run.Users > 0 && run.Throughput > 0) || math.IsInf(run.Throughput, 0) {
			unusable = append(unusable, row.Origin)
			continue
		}
		if !(run.Response > 0) {
			run.Response = math.NaN()
		}
		run.Utilization = valueAt(row.Values, columns.utilization)
		if useful := valueAt(row.Values, columns.useful); useful > 0 && run.Utilization > 0 {
			etas = append(etas, min(useful/run.Utilization, 1))
		}
		t.Runs, t.Origins = append(t.Runs, run), append(t.Origins, row.Origin)
		t.percentiles = append(t.percentiles, valueAt(row.Values, columns.percentile))
	}
	if len(t.Runs) == 0 {
		return nil, fmt.Errorf("no row has both %s and a throughput above 0; measure the system under load", t.population.Field)
	}
	if len(unusable) > 0 {
		t.warn("left out %s for want of %s or of throughput, the first at %s", wording.Count(len(unusable), "row"), t.population.Field, unusable[0])
	}
	if len(stalled) > 0 {
		t.warn("nothing completed in %s under load, the first at %s, which is a fault and not queueing; the model leaves that out, so do not trust it at such a load; look for errors, timeouts or exhausted memory",
			wording.Count(len(stalled), "row"), stalled[0])
	}
	for _, a := range seen.Measures {
		if a.Field == models.Utilization && !isProcessor(a.Owner) {
			t.warn("%s is not used, since a load test alone has no resource but cpu; to plan for %s, list it in a site file", a, a.Owner)
		}
	}
	if len(etas) > 0 {
		t.eta = stats.Median(etas)
	}
	t.lock, t.delay = t.freeName(t.lock, "lock"), t.freeName("", "delay")
	t.fillSettings()
	t.findThink()
	return t, nil
}

func (t *Test) warn(format string, args ...any) {
	t.warnings = append(t.warnings, fmt.Sprintf(format, args...))
}

// freeName is given, or else a name like wanted that nothing has taken.
func (t *Test) freeName(given, wanted string) string {
	for strings.EqualFold(wanted, t.population.Owner) || strings.EqualFold(wanted, t.lock) {
		wanted += "_"
	}
	return cmp.Or(given, wanted)
}

// fillSettings completes the runs that leave out a setting which others state.
func (t *Test) fillSettings() {
	var most curve.Config
	for _, r := range t.Runs {
		most = curve.Config{
			Users: max(most.Users, r.Users), Speed: max(most.Speed, r.Speed),
			Cores: max(most.Cores, r.Cores), Pool: max(most.Pool, r.Pool), Locks: max(most.Locks, r.Locks),
		}
	}
	for i := range t.Runs {
		r := &t.Runs[i]
		r.Cores, r.Locks = cmp.Or(r.Cores, most.Cores), cmp.Or(r.Locks, min(most.Locks, 1))
		if most.Speed > 0 {
			r.Speed = cmp.Or(r.Speed, 1)
		}
		if most.Pool > 0 {
			r.Pool = cmp.Or(r.Pool, max(most.Pool, int(math.Ceil(most.Users))))
		}
	}
}

// findThink takes the think time from Little's law, if none was stated: it is what the
// response leaves of each user's cycle. The shortest cycles show it most precisely.
func (t *Test) findThink() {
	if t.ThinkKnown = t.ThinkKnown || t.population.Field == models.Jobs; t.ThinkKnown {
		return
	}
	cycle := func(r curve.Run) float64 { return r.Users / r.Throughput }
	timed := slices.Clone(t.Runs)
	for i := range timed {
		if math.IsNaN(timed[i].Response) {
			timed[i].Response = t.percentiles[i] // longer than the mean, so it invents no think time
		}
	}
	timed = slices.DeleteFunc(timed, func(r curve.Run) bool { return !(r.Response > 0) })
	if len(timed) == 0 {
		return
	}
	slices.SortStableFunc(timed, func(a, b curve.Run) int { return cmp.Compare(cycle(a), cycle(b)) })
	var gaps []float64
	for _, r := range timed[:(len(timed)+1)/2] {
		gaps = append(gaps, cycle(r)-r.Response)
	}
	const noticeable = 0.05 // of the shortest cycle; rounding and the generator's own work are less
	think := stats.Median(gaps)
	if t.ThinkKnown = true; stats.Quantile(gaps, 0.25) > noticeable*cycle(timed[0]) {
		t.thinkTimes = gaps
		for i := range t.Runs {
			t.Runs[i].Think = rounded(think)
		}
	}
}

func (t *Test) thinkFound() bool { return t.thinkTimes != nil }

func (t *Test) ofWorkload(f models.Field) models.Address {
	return models.Address{Owner: t.population.Owner, Field: f}
}

// Settings spells a configuration out, as far as the test stated it.
func (t *Test) Settings(c curve.Config) []models.Setting {
	return slices.DeleteFunc(t.allSettings(c), func(s models.Setting) bool {
		return s.Value.Number == 0 && (s.Address.Field != models.Think || !t.thinks())
	})
}

func (t *Test) thinks() bool {
	return slices.ContainsFunc(t.Runs, func(r curve.Run) bool { return r.Think > 0 })
}

func (t *Test) allSettings(c curve.Config) []models.Setting {
	return []models.Setting{
		models.Address{Owner: cpu, Field: models.Count}.Set(float64(c.Cores)),
		models.Address{Owner: cpu, Field: models.Speed}.Set(c.Speed),
		models.Address{Owner: t.lock, Field: models.Count}.Set(float64(c.Locks)),
		t.ofWorkload(models.MaxMPL).Set(float64(c.Pool)),
		t.population.Set(c.Users),
		t.ofWorkload(models.Think).Set(c.Think),
	}
}

// Measured yields what a run saw.
func (t *Test) Measured(run int) iter.Seq2[models.Address, float64] {
	r := t.Runs[run]
	return func(yield func(models.Address, float64) bool) {
		addresses := []models.Address{t.ofWorkload(models.Throughput), t.ofWorkload(models.Response), {Owner: cpu, Field: models.Utilization}}
		for i, x := range []float64{r.Throughput, r.Response, r.Utilization} {
			if !math.IsNaN(x) && !yield(addresses[i], x) {
				return
			}
		}
	}
}
