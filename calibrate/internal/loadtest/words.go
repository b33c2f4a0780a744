package loadtest

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/calibrate/internal/curve"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/models"
)

// A profile is a system's throughput on one machine, up to twice the most load that was run.
type profile struct {
	loads, throughputs []float64
	top                int // the index of the highest throughput
	last               int // the index of the most load that was run
}

func (f *Found) profile(y *curve.System) profile {
	var p profile
	var configs []curve.Config
	c := f.largest()
	most := c.Users
	for c.Users = 1; c.Users < most; c.Users = math.Ceil(1.06 * c.Users) {
		configs = append(configs, c)
	}
	p.last = len(configs)
	for _, c.Users = range []float64{most, math.Ceil(1.4 * most), 2 * most} {
		configs = append(configs, c)
	}
	for i, o := range y.Outcomes(configs...) {
		p.loads, p.throughputs = append(p.loads, configs[i].Users), append(p.throughputs, o.Throughput)
		if o.Throughput > p.throughputs[p.top] {
			p.top = i
		}
	}
	return p
}

func (p profile) peak() float64 { return p.throughputs[p.top] }

// rising reports whether more load than was run would still add much throughput.
func (p profile) rising() bool { return p.top > p.last && p.peak() > 1.15*p.throughputs[p.last] }

// Findings says in plain words what the test shows.
func (f *Found) Findings() []string {
	return slices.Concat(f.limitFindings(), f.partFindings(), f.ceilingFindings(), f.thinkFindings(), f.tailFindings())
}

func (f *Found) limitFindings() []string {
	p, on := f.profile(&f.Best), ""
	if machine := f.varied(f.largest()); len(machine) > 0 {
		on = " with " + strings.Join(machine, " and ")
	}
	if f.loads() < 2 {
		return []string{fmt.Sprintf("Throughput%s is %s at %s.", on, rate(p.throughputs[p.last]), f.load(p.loads[p.last]))}
	}
	if p.rising() {
		return []string{fmt.Sprintf("Throughput%s is %s at %s, and still rising.", on, rate(p.throughputs[p.last]), f.load(p.loads[p.last]))}
	}
	peaks := make([]float64, len(f.Draws))
	for i := range f.Draws {
		peaks[i] = f.profile(&f.Draws[i]).peak()
	}
	low, high := stats.Interval(p.peak(), peaks)
	knee := slices.IndexFunc(p.throughputs, func(x float64) bool { return x >= 0.9*p.peak() })
	findings := []string{fmt.Sprintf("Throughput%s saturates near %s (%s to %s), and reaches 90%% of that at about %s; more mostly add waiting.",
		on, rate(p.peak()), rate(low), rate(high), f.load(about(p.loads[knee])))}
	if loss := 1 - p.throughputs[p.last]/p.peak(); p.top < p.last && loss > max(0.03, f.Noise) {
		how := "slowly"
		if loss > 0.25 {
			how = "badly"
		}
		findings = append(findings, fmt.Sprintf("It thrashes %s past about %s: throughput is %s lower at %s. Admitting fewer at once may avoid that.",
			how, f.load(about(p.loads[p.top])), wording.Percent(loss), f.load(p.loads[p.last])))
	}
	return findings
}

func (f *Found) partFindings() []string {
	var findings []string
	add := func(format string, args ...any) { findings = append(findings, fmt.Sprintf(format, args...)) }
	y, c, p := &f.Best, f.largest(), f.profile(&f.Best)
	alone := c
	alone.Users = 1
	lone := y.Outcomes(alone)[0].Response
	switch units := p.peak() * lone; {
	case !f.showsLightLoad():
	case c.Cores == 0 && !p.rising() && f.loads() > 1 && units >= 1.5:
		add("A request alone takes %s, so the system gets as much done as about %s units working at once.", seconds(lone), models.Count.Format(about(units)))
	default:
		add("A request alone takes %s.", seconds(lone))
	}
	if f.cpuStandsIn() {
		add("No utilization was measured, so cpu stands for whatever limits the system, which may be a lock, a disk or a pool.")
	}
	if y.Rates != nil {
		add("No simple structure has quite this shape, so cpu is a table of rates by jobs present.")
	}
	if slowdown := y.Crowding + y.Contention*float64(c.Cores-1); c.Cores > 1 && slowdown > 0.05 {
		add("A request needs %s of a core, and %s more when all %d are busy.", seconds(y.Demand), wording.Percent(slowdown), c.Cores)
	}
	return findings
}

// ceilingFindings speaks of a second limit as firmly as the draws agree on it.
func (f *Found) ceilingFindings() []string {
	c, peak := f.largest(), f.profile(&f.Best).peak()
	if !f.Best.CapsNear(c, peak) || c.Cores+c.Locks == 0 {
		return nil
	}
	var agreeing float64
	for i := range f.Draws {
		if f.Draws[i].CapsNear(c, peak) {
			agreeing++
		}
	}
	const sure = 0.95
	if share := agreeing / float64(len(f.Draws)); share < sure {
		return []string{fmt.Sprintf("Something besides the cores (%s in the site) may allow no more than %s, but %s of the structures that fit have no such limit; a run on another number of cores would tell.",
			f.lock, rate(f.Best.Ceiling(c)), wording.Percent(1-share))}
	}
	return []string{fmt.Sprintf("Something besides the cores (%s in the site) allows at most %s, however many cores there are.", f.lock, rate(f.Best.Ceiling(c)))}
}

func (f *Found) thinkFindings() []string {
	switch {
	case f.thinkFound():
		return []string{fmt.Sprintf("The response times leave %s of each user's cycle, which is taken as think time.", seconds(f.largest().Think))}
	case f.Best.Outside > 0:
		return []string{fmt.Sprintf("About %s of each request lies outside the pool. It counts as think time, so predicted responses leave it out.", seconds(f.Best.Outside))}
	}
	return nil
}

func (f *Found) tailFindings() []string {
	if f.tails.variability == nil {
		return []string{"No percentile was measured, so the predicted ones are rough; add a p95 column to pin them down."}
	}
	if f.tails.inOrder {
		return []string{"The percentiles fit best if requests are served in order of arrival, so the site has cpu as a channel."}
	}
	return nil
}

// Warnings says what the test cannot tell, and what to measure for it. Miss is the
// median relative error of the fit.
func (f *Found) Warnings(miss float64) []string {
	warnings := slices.Clone(f.warnings)
	add := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	p, population := f.profile(&f.Best), f.population.Field
	switch loads := f.loads(); {
	case loads == 1:
		add("only one load was measured, so every other is a guess; measure at least five, from 1 up to where throughput stops rising")
	case p.rising():
		add("no limit has shown yet: throughput still rises at %s, so where it saturates is a guess; measure at %s and on, until it levels off",
			f.load(p.loads[p.last]), f.load(2*p.loads[p.last]))
	case loads < 4:
		add("only %d loads were measured, too few to tell the shape of the curve; measure at least five", loads)
	}
	if f.loads() > 1 && !f.showsLightLoad() {
		add("every run was already saturated, so nothing pins down how light loads behave; measure with %s=1", population)
	}
	const erratic = 0.075
	if scatter := max(f.Noise/2, f.Zigzag, miss); scatter > erratic {
		add("the measurements are erratic: they scatter by about %s around any smooth curve; repeat the runs for longer, on a quiet machine and with a steady mix", wording.Percent(scatter))
	}
	const wideMiss = 0.3
	if m := f.tails.worst; m.size() > wideMiss {
		add("no structure has quite the measured %s: at %s the model gives %s for %s; near a run, trust the run",
			f.level, f.describe(f.Runs[m.run].Config), seconds(m.fitted), seconds(m.measured))
	}
	if len(f.Dips) > 0 {
		add("left out %s far below the loads on both sides, the first at %s; run that again", wording.Count(len(f.Dips), "load"), f.describe(f.Dips[0].Config))
	}
	if len(f.Collapsed) > 0 {
		treatment := "the model leaves those runs out, so do not trust it from there on"
		if f.Best.Rates != nil {
			treatment = "the model only repeats what was seen from there on"
		}
		add("throughput collapses to %s at %s, which is a fault and not queueing; %s; look for errors, timeouts or exhausted memory",
			rate(f.Collapsed[0].Throughput), f.describe(f.Collapsed[0].Config), treatment)
	}
	return warnings
}

// showsLightLoad reports whether some run was short of saturation.
func (f *Found) showsLightLoad() bool {
	return slices.ContainsFunc(f.Levels, func(l curve.Run) bool { return l.Users <= 2 || f.scalesUp(l) })
}

// scalesUp reports whether a heavier load on the same machine gave clearly more throughput.
func (f *Found) scalesUp(light curve.Run) bool {
	return slices.ContainsFunc(f.Levels, func(heavy curve.Run) bool {
		more := heavy.Users > light.Users
		heavy.Users = light.Users
		return more && heavy.Config == light.Config && heavy.Throughput > 1.25*light.Throughput
	})
}

// NextRun names the run that would narrow the predictions most.
func (f *Found) NextRun() string {
	throughputs := make([]float64, len(f.Draws))
	for i := range f.Draws {
		throughputs[i] = f.Draws[i].Outcomes(f.Next)[0].Throughput
	}
	low, high := stats.Interval(f.Best.Outcomes(f.Next)[0].Throughput, throughputs)
	return fmt.Sprintf("A run with %s would narrow the predictions most: there the structures that fit give anything from %s to %s.",
		f.describe(f.Next), rate(low), rate(high))
}

// loads is the number of different loads that were fitted.
func (f *Found) loads() int {
	loads := map[float64]bool{}
	for _, l := range f.Levels {
		loads[l.Users] = true
	}
	return len(loads)
}

// varied spells out those settings of a machine that differ between the runs.
func (f *Found) varied(c curve.Config) []string {
	var texts []string
	spans := f.spans()
	for _, s := range f.Settings(c) {
		if s.Address != f.population && slices.ContainsFunc(spans, func(span models.Span) bool { return span.Address == s.Address && span.Low < span.High }) {
			texts = append(texts, s.String())
		}
	}
	return texts
}

func (f *Found) describe(c curve.Config) string {
	return strings.Join(append([]string{f.load(c.Users)}, f.varied(c)...), " and ")
}

func (f *Found) load(n float64) string {
	noun := string(f.population.Field)
	if n == 1 {
		noun = strings.TrimSuffix(noun, "s")
	}
	return f.population.Field.Format(n) + " " + noun
}

// about is a whole number with two significant digits.
func about(n float64) float64 { return math.Round(significant(n, 2)) }

func rate(x float64) string    { return models.Throughput.Format(x) }
func seconds(x float64) string { return models.Response.Format(x) }
