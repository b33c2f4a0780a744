package sketch

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// levelWidth is the logarithm within which the throughputs of rows that state no load count as one level. By judgement.
const levelWidth = 0.1

// populationOf reports whether the observations mostly give throughput or response
// against the users or jobs of one workload. A run that states no load may come as many
// intervals, so those count once for each level of throughput.
func populationOf(seen *ingest.Observations) (population models.Address, ok bool) {
	t, closed, others := newTotals(seen), 0, map[float64]bool{}
	for row := range seen.Rows {
		if !(t.at(row, models.Throughput) > 0 || t.at(row, models.Response) > 0) {
			continue
		}
		before := closed
		for _, s := range seen.Rows[row].Settings {
			if !addr.IsPopulation(s.Address.Field) {
				continue
			}
			if population.Owner != "" && s.Address.Owner != "" && !strings.EqualFold(population.Owner, s.Address.Owner) {
				return population, false
			}
			population = addr.Of(cmp.Or(population.Owner, s.Address.Owner), cmp.Or(population.Field, s.Address.Field))
			closed++
		}
		if closed == before {
			others[stats.Or(math.Round(math.Log(t.at(row, models.Throughput))/levelWidth), float64(row))] = true
		}
	}
	if len(t.parts) == 1 {
		population.Owner = cmp.Or(population.Owner, t.parts[0])
	}
	population.Owner = cmp.Or(population.Owner, "load")
	return population, closed > 0 && closed >= len(others)
}

// fromLoadTest rewrites the observations as runs of one workload, and sets the site
// to the most load on the largest machine.
func fromLoadTest(population models.Address, seen *ingest.Observations) (*Draft, error) {
	if strings.EqualFold(population.Owner, Processor) {
		return nil, errors.New("the workload is called cpu, which is the name of the processor; rename its columns")
	}
	l, diagnostics, err := newLayout(population, seen)
	if err != nil {
		return nil, err
	}
	runs, unusable := l.runs(newTotals(seen))
	if !slices.ContainsFunc(runs.Rows, func(run ingest.Observation) bool { return run.Values[0] > 0 }) {
		return nil, fmt.Errorf("no row has both %s and a throughput above 0; measure the system under load", population.Field)
	}
	if len(unusable) > 0 {
		diagnostics = append(diagnostics, models.Warnf("unusable-runs", "left out %s for want of %s or of throughput",
			wording.Count(len(unusable), "row"), population.Field).From(unusable[0]))
	}
	for _, a := range seen.Measures {
		if a.Field == models.Utilization && ofProcessor(a).Owner != Processor {
			diagnostics = append(diagnostics, models.Warnf("unused-column",
				"%s is not used, since a load test alone has no resource but cpu; to plan for %s, list it in a site file", a, a.Owner).At(a))
		}
	}
	diagnostics = append(diagnostics, dropIdleUtilization(runs)...)
	diagnostics = append(diagnostics, l.inferOneThread(runs)...)
	site, err := l.site(runs)
	if err != nil {
		return nil, err
	}
	think, shown := l.findThink(runs)
	if a := addr.Of(population.Owner, models.Think); think != nil || !shown && l.has(models.MaxMPL) {
		site.Unknown = []models.Address{a} // with a pool, part of each cycle may lie outside it
	}
	if think != nil && think.Address.Field == models.Pace {
		site.Workloads[0].Pace = think.Value
	}
	d, err := draftWithBusiestParts(LoadTest, site, runs)
	if err != nil {
		return nil, err
	}
	if d.Diagnostics = append(diagnostics, d.Diagnostics...); d.Source == LoadTest {
		d.Think = think // any other site fits it
	}
	return d, nil
}

// runs has throughput for its first measure, by Little's law where it was not measured.
// Unusable names the rows that lack it or their population.
func (l *layout) runs(t totals) (runs *ingest.Observations, unusable []string) {
	runs = &ingest.Observations{}
	for _, f := range slices.Concat([]models.Field{models.Throughput, models.Response}, addr.Percentiles(), []models.Field{models.Failures}) {
		runs.Measures = append(runs.Measures, addr.Of(l.population.Owner, f))
	}
	runs.Measures = append(runs.Measures, addr.Of(Processor, models.Utilization), addr.Of(Processor, models.Useful),
		addr.Of(Processor, models.BusiestCore), addr.Of(Processor, models.BusiestHost))
	for row, o := range t.Rows {
		run := ingest.Observation{Origin: o.Origin, Duration: o.Duration, Settings: l.settings(o.Settings)}
		run.Values = stats.Map(runs.Measures, func(a models.Address) float64 {
			if a.Owner == Processor {
				return t.cell(row, Processor, a.Field)
			}
			return t.at(row, a.Field)
		})
		users, throughput, response := addr.Number(run.Settings, l.population), run.Values[0], run.Values[1]
		if math.IsNaN(throughput) && math.IsNaN(response) {
			continue
		}
		run.Values[0] = stats.Or(throughput, users/(response+addr.Number(run.Settings, addr.Of(l.population.Owner, models.Think))))
		if users > 0 && stats.IsPositive(run.Values[0]) || users >= 1 && run.Values[0] == 0 {
			runs.Rows = append(runs.Rows, run)
		} else {
			unusable = append(unusable, o.Origin)
		}
	}
	return runs, unusable
}
