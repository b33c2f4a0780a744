package models

import (
	"cmp"
	"math"
	"slices"
)

// A Correction is what a site leaves unexplained of one measure of a workload or resource.
// It holds in full at the points, is interpolated between them, and carries on beyond them.
// That of a mean response also holds for the percentiles that have none.
type Correction struct {
	Address Address
	Fitted  []float64 // by point: the site's value
	Factors []float64 // by point: the system's over that, without the noise
	Trend   float64   // beyond the heaviest point, the power of the value by which the factor changes, up to a ratio of e
	Doubt   Spread    // what it adds to the [Misfit]; of a percentile, instead of Misfit.Percentiles
}

// A Strain says how hard a system is driven, in terms that compare across sizes and kinds of load.
type Strain struct {
	Jobs    float64 // present for each unit of the fullest resource, with its share of those not yet admitted
	Waiting float64 // the share of the jobs' time that their demands do not explain
}

// Strain is that of the site's solution r. It is infinite under overload.
func (s *Site) Strain(r *Result) Strain {
	if !r.Stable() {
		return Strain{math.Inf(1), 1}
	}
	var perUnit, active, queued, waiting float64
	for i := range s.Resources {
		if resource := &s.Resources[i]; resource.Kind != Delay {
			perUnit = max(perUnit, r.value(resource.Name, Queue)/max(resource.OwnUnits(), 1)/float64(resource.Copies()))
		}
	}
	for i := range s.Workloads {
		name := s.Workloads[i].Name
		active, queued = active+r.value(name, Active), queued+r.value(name, Waiting)
		waiting += (r.value(name, Active) + r.value(name, Waiting)) * waitingShare(s, r, name)
	}
	if active == 0 {
		return Strain{}
	}
	return Strain{cmp.Or(perUnit, active) * (1 + queued/active), waiting / (active + queued)}
}

// A blend is the corrections at one configuration, as a weighted mean over some points.
type blend struct {
	*Evidence
	weights       []weight
	onlyLengthens bool
}

type weight struct {
	point  int
	share  float64
	beyond bool // the point is the heaviest of its setup, and the strain is greater
}

// correctionAt interpolates by strain among the points of each setup, and
// then between the setups by inverse distance (Shepard, ACM National Conference, 1968).
func (e *Evidence) correctionAt(site *Site, r *Result) blend {
	if e != nil && e.Replayed != nil && r.Replayed {
		b := e.Replayed.correctionAt(site, r)
		b.onlyLengthens = false
		return b
	}
	if e == nil || len(e.Corrections) == 0 {
		return blend{}
	}
	const nearest = 1e-6 // squared distance; a setup so near has all the weight
	b, jobs := blend{Evidence: e, onlyLengthens: e.hasOtherArrivals(site, r)}, site.Strain(r).Jobs
	var total float64
	for _, setup := range e.setups() {
		share := math.Pow(nearest+setupDistance(site, e.Points[setup[0]].Settings), -2)
		total += share
		above, _ := slices.BinarySearchFunc(setup, jobs, func(k int, jobs float64) int { return cmp.Compare(e.Points[k].Strain.Jobs, jobs) })
		if above == 0 || above == len(setup) {
			b.weights = append(b.weights, weight{setup[max(above-1, 0)], share, above > 0})
			continue
		}
		low, high := e.Points[setup[above-1]].Strain.Jobs, e.Points[setup[above]].Strain.Jobs
		along := math.Log(jobs/low) / math.Log(high/low)
		b.weights = append(b.weights, weight{point: setup[above-1], share: (1 - along) * share}, weight{point: setup[above], share: along * share})
	}
	for i := range b.weights {
		b.weights[i].share /= total
	}
	return b
}

// setups groups the points that differ only in their load, each by rising strain.
func (e *Evidence) setups() (setups [][]int) {
	for k, point := range e.Points {
		if point.Strain.Jobs == 0 {
			continue
		}
		i := slices.IndexFunc(setups, func(setup []int) bool {
			return slices.EqualFunc(e.Points[setup[0]].Settings, point.Settings, func(a, b Setting) bool {
				return a == b || a.Address.Field.isLoad() && b.Address.Field.isLoad()
			})
		})
		if i < 0 {
			i, setups = len(setups), append(setups, nil)
		}
		setups[i] = append(setups[i], k)
	}
	for _, setup := range setups {
		slices.SortStableFunc(setup, func(a, b int) int { return cmp.Compare(e.Points[a].Strain.Jobs, e.Points[b].Strain.Jobs) })
	}
	return setups
}

func (f Field) isLoad() bool { return f.spec().selectsClass }

// setupDistance sums the squared log ratios of the settings other than loads. Another word, or 0, counts as 1.
func setupDistance(site *Site, settings []Setting) (squares float64) {
	for _, s := range settings {
		switch own := site.Value(s.Address); {
		case s.Address.Field.isLoad(), own == s.Value:
		case own.Number > 0 && s.Value.Number > 0:
			squares += math.Pow(math.Log(own.Number/s.Value.Number), 2)
		default:
			squares++
		}
	}
	return squares
}

func (b blend) apply(site *Site, r *Result) {
	if len(b.weights) == 0 || !r.Stable() {
		return
	}
	solved := slices.Clone(r.Measures)
	for i := range b.Corrections {
		c := &b.Corrections[i]
		m, ok := r.Measure(c.Address)
		if !ok || m.Value <= 0 || c.Address.Field == Throughput && site.Workload(c.Address.Owner).Class == Transaction {
			continue
		}
		var log float64
		for _, w := range b.weights {
			log += w.share * math.Log(c.factor(w.point, b.Points[w.point].Strain, m.Value))
			if w.beyond && m.Value > c.Fitted[w.point] {
				log += w.share * c.Trend * min(math.Log(m.Value/c.Fitted[w.point]), 1)
			}
		}
		if b.onlyLengthens && c.Address.Field.spec().dimension == duration {
			log = max(log, 0)
		}
		r.scale(c.Address, math.Exp(log))
		for _, f := range percentileFields() {
			if a := (Address{Owner: c.Address.Owner, Field: f}); c.Address.Field == Response && !b.corrects(a) {
				r.scale(a, math.Exp(log))
			}
		}
	}
	r.reconcile(site, solved)
	r.scaleSeries(solved)
}

// factor is the one for a solved value, by one point. What a time has beyond the point's is more
// waiting, and the point tells of that only as far as jobs waited there, in full from half their time on:
// a pause does not grow with the queue.
func (c *Correction) factor(point int, strain Strain, value float64) float64 {
	factor, fitted := c.Factors[point], c.Fitted[point]
	if value <= fitted || c.Address.Field.spec().dimension != duration {
		return factor
	}
	return (factor*fitted + math.Pow(factor, min(2*strain.Waiting, 1))*(value-fitted)) / value
}

func (e *Evidence) corrects(a Address) bool {
	_, ok := e.doubt(a)
	return ok
}

// doubt is that of a measure's correction, if it has one.
func (e *Evidence) doubt(a Address) (Spread, bool) {
	if e != nil {
		if i := slices.IndexFunc(e.Corrections, func(c Correction) bool { return c.Address == a }); i >= 0 {
			return e.Corrections[i].Doubt, true
		}
	}
	return Spread{}, false
}

// extremeFactors bounds the factor of a measure, also of one that [Result.reconcile] derives.
func (e *Evidence) extremeFactors(a Address) (least, most float64) {
	of := func(owner string, f Field) (least, most float64) {
		least, most = 1, 1
		for _, c := range e.Corrections {
			if c.Address.Field == f && (owner == "" || c.Address.Owner == owner) {
				least = min(least, min(slices.Min(c.Factors), 1)*math.Exp(min(c.Trend, 0)))
				most = max(most, max(slices.Max(c.Factors), 1)*math.Exp(max(c.Trend, 0)))
			}
		}
		return least, most
	}
	slowest, fastest := of(a.Owner, Throughput)
	shortest, longest := of(a.Owner, Response)
	switch {
	case a.Field == ThroughputPerCost:
		return slowest, fastest
	case a.Field.IsPercentile() && !e.corrects(a):
		return shortest, longest
	case a.Field == Useful, a.Field == Busy:
		return of(a.Owner, Utilization)
	case a.Field == Active, a.Field == Waiting:
		return slowest * shortest, math.Inf(1) // by a floor
	case a.Field == Response && a.Owner == "": // the throughputs are its weights
		return shortest * slowest / fastest, longest * fastest / slowest
	}
	return of(a.Owner, a.Field)
}

// value is 0 for a measure that the result lacks.
func (r *Result) value(owner string, f Field) float64 {
	m, _ := r.Measure(Address{Owner: owner, Field: f})
	return m.Value
}

// scale multiplies a measure, if the result has it and the factor is a number.
func (r *Result) scale(a Address, factor float64) {
	i := slices.IndexFunc(r.Measures, func(m Estimate) bool { return m.Address == a })
	if i < 0 || factor == 1 || math.IsNaN(factor) || math.IsInf(factor, 0) {
		return
	}
	most := math.Inf(1)
	if a.Field.spec().dimension == share {
		most = 1
	}
	m := &r.Measures[i]
	m.Value, m.Low, m.High = min(m.Value*factor, most), min(m.Low*factor, most), min(m.High*factor, most)
}

// reconcile restores what ties the measures together, after some have changed from what was
// solved: Little's law, the order of the percentiles, the useful share, the busy units and the site's totals.
func (r *Result) reconcile(site *Site, solved []Estimate) {
	before := Result{Measures: solved}
	change := func(owner string, f Field) float64 { return r.value(owner, f) / before.value(owner, f) }
	var throughput, present float64
	for i := range site.Workloads {
		name := site.Workloads[i].Name
		jobs := change(name, Throughput) * change(name, Response)
		r.scale(Address{Owner: name, Field: Active}, jobs)
		r.scale(Address{Owner: name, Field: Waiting}, jobs)
		var lower float64
		for _, f := range percentileFields() {
			r.scale(Address{Owner: name, Field: f}, max(lower/r.value(name, f), 1))
			lower = r.value(name, f)
		}
		throughput, present = throughput+r.value(name, Throughput), present+r.value(name, Throughput)*r.value(name, Response)
	}
	for i := range site.Resources {
		name := site.Resources[i].Name
		r.scale(Address{Owner: name, Field: Useful}, change(name, Utilization))
		r.scale(Address{Owner: name, Field: Busy}, change(name, Utilization))
	}
	r.scale(Address{Field: ThroughputPerCost}, throughput/r.value("", Throughput))
	r.scale(Address{Field: Throughput}, throughput/r.value("", Throughput))
	r.scale(Address{Field: Response}, present/throughput/r.value("", Response))
}
