package curve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/calibrate/internal/stats"
)

// A forecast is what each hypothesis expects at a set of configurations.
type forecast struct {
	configs []Config
	// By measure, configuration and hypothesis; nil for a measure that was not seen.
	plain [measures][][]float64 // the system's own value
	mean  [measures][][]float64 // with the expected stray
	doubt [measures][][]float64 // the standard deviation of the stray
}

func (p *posterior) forecast(hypotheses []hypothesis, configs []Config) *forecast {
	f := &forecast{configs: configs}
	outcomes := make([][]Outcome, len(hypotheses))
	var s solver
	for h := range hypotheses {
		s.use(&hypotheses[h].System)
		for _, c := range configs {
			outcomes[h] = append(outcomes[h], s.solve(c))
		}
	}
	for m := range measures {
		series := &p.series[m]
		if len(series.at) == 0 {
			continue
		}
		places := placesOf(series.levels)
		for i, c := range configs {
			place, likenesses := c.coordinates(), make([]float64, len(places))
			for j := range places {
				likenesses[j] = likeness(place, places[j])
			}
			bearings := make([]bearing, len(series.fields))
			plain, mean, doubt := make([]float64, len(hypotheses)), make([]float64, len(hypotheses)), make([]float64, len(hypotheses))
			for h := range hypotheses {
				e := &hypotheses[h].errors[m]
				b := &bearings[e.field]
				if b.weights == nil {
					*b = series.fields[e.field].bearing(likenesses)
				}
				plain[h] = m.of(outcomes[h][i])
				mean[h], doubt[h] = plain[h]+floats.Dot(b.weights, e.surprises), b.doubt*e.stray
			}
			f.plain[m], f.mean[m], f.doubt[m] = append(f.plain[m], plain), append(f.mean[m], mean), append(f.doubt[m], doubt)
		}
	}
	return f
}

// consensus is the middle of what the hypotheses expect, and its standard deviation.
func (f *forecast) consensus(m measure, config int) (value, deviation float64) {
	sorted := slices.Sorted(slices.Values(f.mean[m][config]))
	at := func(p float64) float64 { return sorted[int(p*float64(len(sorted)))] }
	// The mean of the middle fifth is nearly the median, and smoother from load to load.
	middle := sorted[2*len(sorted)/5 : 3*len(sorted)/5+1]
	return floats.Sum(middle) / float64(len(middle)), math.Hypot((at(0.84)-at(0.16))/2, stats.Median(f.doubt[m][config]))
}

// consensusOn is the consensus at every configuration.
func (f *forecast) consensusOn(m measure) []float64 {
	values := make([]float64, len(f.configs))
	for i := range values {
		values[i], _ = f.consensus(m, i)
	}
	return values
}

// path is the log throughput under one hypothesis, with a stray of so many standard deviations.
func (f *forecast) path(h int, score float64) []float64 {
	values := make([]float64, len(f.configs))
	for i := range values {
		values[i] = f.mean[throughput][i][h] + score*f.doubt[throughput][i][h]
	}
	return values
}

// questions lists the configurations that may be asked about, in order: the measured
// machines and a larger one, from one user to well beyond the most.
func questions(levels []level) []Config {
	var machines []Config
	for curve := range byMachine(levels) {
		machines = append(machines, curve[0].machine())
	}
	most := max(slices.MaxFunc(levels, byUsers).Users, 1)
	var configs []Config
	step := 1.15
	if len(machines) == 1 {
		for _, l := range levels {
			l.Users = max(math.Round(l.Users), 1)
			configs = append(configs, l.Config)
		}
	} else {
		const mostMachines = 8
		machines, step = append(stats.Thin(machines, mostMachines), larger(machines)), 1.6
	}
	for _, machine := range machines {
		for machine.Users = 1; machine.Users < most; machine.Users = math.Ceil(machine.Users * step) {
			configs = append(configs, machine)
		}
		factors := []float64{1, 1.15, 1.3, 1.5, 1.75, 2, 2.5, 3, 4, 6, 10}
		if len(machines) > 1 {
			factors = []float64{1, 2, 4}
		}
		for _, factor := range factors {
			machine.Users = math.Ceil(most * factor)
			configs = append(configs, machine)
		}
	}
	slices.SortFunc(configs, compareConfigs)
	return slices.Compact(configs)
}

// larger is the last machine with twice as much of every count that was varied.
func larger(machines []Config) Config {
	next := machines[len(machines)-1]
	for _, count := range []func(*Config) *int{
		func(c *Config) *int { return &c.Cores },
		func(c *Config) *int { return &c.Pool },
		func(c *Config) *int { return &c.Locks },
	} {
		if slices.ContainsFunc(machines, func(c Config) bool { return *count(&c) != *count(&next) }) {
			*count(&next) *= 2
		}
	}
	return next
}
