package assess

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/discrepancy"
	"github.com/headroom/headroom/calibrate/internal/operational"
	"github.com/headroom/headroom/calibrate/internal/sketch"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/structure"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/models"
)

// Findings says in plain words what was found.
func Findings(ctx context.Context, d *dataset.Data, fit *structure.Fit, model *discrepancy.Model, a *Assessment) ([]string, error) {
	if fit.Empirical() {
		return slices.Concat(saturation(d, a, model.Scatter), parts(d, fit, a), secondLimit(a), leftOut(d, a.Today), fit.Findings, corrected(d, model.Evidence)), nil
	}
	limit, err := bottleneck(ctx, d, model)
	return slices.Concat(limit, leftOut(d, a.Today), fit.Findings, backgrounds(fit, model.Site()), corrected(d, model.Evidence)), err
}

// sentences gathers findings.
type sentences []string

func (s *sentences) addf(format string, args ...any) { *s = append(*s, fmt.Sprintf(format, args...)) }

// bottleneck says where the limit lies and, if that is one figure, how high it is.
func bottleneck(ctx context.Context, d *dataset.Data, model *discrepancy.Model) ([]string, error) {
	point, b := d.Heaviest(model.Profile)
	if b.Load == 0 {
		return nil, nil
	}
	others, err := stats.MapConcurrently(stats.Thin(model.Draws, summaryDraws), func(draw *models.Site) (operational.Bottleneck, error) {
		p, err := operational.NewProfile(ctx, draw)
		if err != nil {
			return operational.Bottleneck{}, err
		}
		return p.Bottleneck(point.Flow), nil
	})
	if err != nil {
		return nil, err
	}
	capacityOf := func(b operational.Bottleneck) float64 { return b.Room() * point.TotalFlow() }
	capacity, site := capacityOf(b), model.Site()
	low, high := stats.Interval(capacity, stats.Map(others, capacityOf))
	same := stats.Filter(others, func(other operational.Bottleneck) bool { return other.Name == b.Name })
	finding := "The bottleneck is " + b.Name
	if float64(len(same)) < agreeing*float64(len(others)) || high > tooWide*low {
		finding = "The bottleneck may be " + b.Name
	}
	mixed := len(site.Workloads) > 1
	switch {
	case high > tooWide*low:
		finding += ", but the measurements do not show how much it can serve"
	case b.Resource == nil, !operational.IsProportional(site, b.Name), capacity <= 0,
		mixed && slices.ContainsFunc(site.Workloads, func(w models.Workload) bool { return w.Class != models.Transaction }):
	default:
		finding += fmt.Sprintf(": with %s it can serve about %s", sizeOf(b.Resource), rate(capacity))
		if rate(low) != rate(high) {
			finding += fmt.Sprintf(" (%s to %s)", rate(low), rate(high))
		}
		if mixed {
			finding += " of the heaviest mix measured"
		}
	}
	return []string{finding + "."}, nil
}

func sizeOf(r *models.Resource) string {
	size := wording.Count(r.Units(), "unit")
	if r.Quota+r.Request > 0 {
		size = models.Quota.Format(r.OwnUnits()) + " of CPU"
	}
	if r.Replicas > 0 {
		return wording.Count(r.Replicas, "replica") + " of " + size
	}
	return size
}

// leftOut says what was done with the rows of a series, and with runs that failed.
func leftOut(d *dataset.Data, today Today) (s sentences) {
	if len(d.Failed) > 0 {
		s.addf("Left out %s in which more than %s of the requests failed.", wording.Count(len(d.Failed), "interval"), wording.Percent(dataset.Failing))
	}
	if len(d.Overrun) > 0 {
		s.addf("The fit leaves out %s at which requests failed; such a load counts as an overload.", wording.Count(len(d.Overrun), "load"))
	}
	for _, r := range d.Regressions {
		if r.Saturated > 0 {
			s.addf("Left out %s in which %s was saturated.", wording.Count(r.Saturated, "interval"), r.Resource)
		}
		if len(r.Outliers) > 0 {
			s.addf("Left out %s in which the requests do not explain how busy %s was, the first at %s.", wording.Count(len(r.Outliers), "interval"), r.Resource, d.Rows[r.Outliers[0]].Origin)
		}
		if r.Merged > 1 {
			s.addf("Intervals were averaged %d at a time, because the counts of single ones do not line up with %s.", r.Merged, addr.Of(r.Resource, models.Utilization))
		}
	}
	if busy := today.Busy; busy.Name != "" {
		s.addf("Each load marked fit is that of the busy period, %s: the mean of %s.", busy.Name, wording.Count(len(busy.Rows), "interval"))
	}
	return s
}

// corrected names the measures that were seen, and that predictions notably change from the site's.
func corrected(d *dataset.Data, e *models.Evidence) (s sentences) {
	if e == nil {
		return nil
	}
	var names []string
	most := 1.0
	for _, c := range e.Corrections {
		if factor := max(slices.Max(c.Factors), 1/slices.Min(c.Factors)); factor > notableCorrection && d.Column(c.Address) != nil {
			names, most = append(names, c.Address.String()), max(most, factor)
		}
	}
	if names != nil {
		s.addf("The model does not quite have the measured %s, so predictions are corrected to the measurements, by a factor of up to %.2g.", wording.List(names), most)
	}
	return s
}

func backgrounds(fit *structure.Fit, site *models.Site) (s sentences) {
	for i := range site.Resources {
		if r := &site.Resources[i]; operational.BackgroundShare(r) > notableBackground && fit.IsFree(addr.Of(r.Name, models.Background)) {
			s.addf("Work that is none of the workloads' keeps %s %s busy.", r.Name, wording.Percent(operational.BackgroundShare(r)))
		}
	}
	return s
}

// saturation describes the curve of a load test.
func saturation(d *dataset.Data, a *Assessment, scatter float64) (s sentences) {
	c, on := a.Curve, ""
	if machine := varied(d, a.Ensemble.Site.Assigned(d.Setups[0].Settings)); len(machine) > 0 {
		on = " with " + strings.Join(machine, " and ")
	}
	last, top := c.Throughputs[c.Last], c.Top()
	if d.Levels() == 1 || c.Rising() {
		end := "."
		if d.Levels() > 1 {
			end = ", and still rising."
		}
		return sentences{fmt.Sprintf("Throughput%s is %s at %s%s", on, rate(last), c.Load(c.Loads[c.Last]), end)}
	}
	knee := slices.IndexFunc(c.Throughputs, func(x float64) bool { return x >= kneeShare*c.Peak.Value })
	s.addf("Throughput%s saturates near %s (%s to %s), and reaches %s of that at about %s; more mostly add waiting.",
		on, rate(c.Peak.Value), rate(c.Peak.Low), rate(c.Peak.High), wording.Percent(kneeShare), c.Load(about(c.Loads[knee])))
	if loss := 1 - last/c.Peak.Value; top < c.Last && loss > max(notableFall, scatter) {
		how := "slowly"
		if loss > steepFall {
			how = "badly"
		}
		s.addf("It thrashes %s past about %s: throughput is %s lower at %s. Admitting fewer at once may avoid that.",
			how, c.Load(about(c.Loads[top])), wording.Percent(loss), c.Load(c.Loads[c.Last]))
	}
	return s
}

// parts describes what an empirical site consists of.
func parts(d *dataset.Data, fit *structure.Fit, a *Assessment) (s sentences) {
	c, cpu, w := a.Curve, &a.Ensemble.Site.Resources[0], &a.Ensemble.Site.Workloads[0]
	cores := d.Sets(addr.Of(cpu.Name, models.Count))
	switch units := c.Peak.Value * c.Alone; {
	case !c.LightLoad:
	case !cores && !c.Rising() && d.Levels() > 1 && about(units) > 1:
		s.addf("A request alone takes %s, so the system gets as much done as about %s units working at once.", seconds(c.Alone), models.Count.Format(about(units)))
	default:
		s.addf("A request alone takes %s.", seconds(c.Alone))
	}
	if a.StandsIn(cpu.Name) {
		s.addf("No utilization was measured, so cpu stands for whatever limits the system, which may be a lock, a disk or a pool.")
	}
	if cpu.Rates != nil {
		s.addf("No simple structure has quite this shape, so cpu is a table of rates by jobs present.")
	}
	if slowdown := cpu.Crowding + cpu.Contention*float64(cpu.Units()-1); cores && cpu.Units() > 1 && slowdown > notableSlowdown {
		s.addf("A request needs %s of a core, and %s more when all %d are busy.", seconds(w.Demands[cpu.Name]), wording.Percent(slowdown), cpu.Units())
	}
	switch {
	case w.Pace > 0:
		s.addf("Each user starts a request every %s, unless the last took longer, so that is taken as their pace.", seconds(w.Pace))
	case fit.Draft.Think != nil:
		s.addf("The response times leave %s of each user's cycle, which is taken as think time.", seconds(w.Think))
	case fit.IsFree(addr.Of(w.Name, models.Think)) && w.Think > 0:
		s.addf("About %s of each request lies outside the pool. It counts as think time, so predicted responses leave it out.", seconds(w.Think))
	}
	if fit.Tails == nil {
		s.addf("No percentile was measured, so the predicted ones are rough; add a p95 column to pin them down.")
	}
	return s
}

// secondLimit speaks of a lock that keeps the throughput from doubling, as firmly as the draws agree on it.
func secondLimit(a *Assessment) (s sentences) {
	e := a.Ensemble
	i := slices.IndexFunc(e.Site.Resources, func(r models.Resource) bool { return r.Name != sketch.Processor && r.Kind != models.Delay })
	if i < 0 {
		return nil
	}
	lock := e.Site.Resources[i].Name
	ceiling := func(site *models.Site) float64 {
		return float64(site.Resource(lock).Units()) / site.Workloads[0].Demands[lock]
	}
	binds := func(site *models.Site) bool { return ceiling(site) < 2*a.Curve.Peak.Value }
	switch share := float64(len(stats.Filter(e.Draws, binds))) / float64(len(e.Draws)); {
	case !binds(e.Site):
	case share < certain:
		s.addf("Something besides the cores (%s in the site) may allow no more than %s, but %s of the structures that fit have no such limit; a run on another number of cores would tell.",
			lock, rate(ceiling(e.Site)), wording.Percent(1-share))
	default:
		s.addf("Something besides the cores (%s in the site) allows at most %s, however many cores there are.", lock, rate(ceiling(e.Site)))
	}
	return s
}

// about is a whole number with two significant digits.
func about(n float64) float64 { return math.Round(stats.Round(n, 2)) }

func rate(x float64) string    { return models.Throughput.Format(x) }
func seconds(x float64) string { return models.Response.Format(x) }
