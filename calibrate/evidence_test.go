package calibrate_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/headroom/headroom/models"
)

func (f fitted) measure(address string, settings ...models.Setting) models.Estimate {
	f.t.Helper()
	results, err := f.Ensemble.Predict(f.t.Context(), [][]models.Setting{settings}, models.Options{Percentiles: true})
	if err != nil {
		f.t.Fatal(err)
	}
	a, err := f.Ensemble.Site.Resolve(at(address))
	if err != nil {
		f.t.Fatal(err)
	}
	if a.Owner == "" {
		a.Owner = f.Ensemble.Site.Workloads[0].Name
	}
	if e, ok := results[0].Measure(a); ok {
		return e
	}
	return models.Estimate{Address: a, Value: math.Inf(1), Low: math.Inf(1), High: math.Inf(1)}
}

func (f fitted) gives(address string, want, within float64, settings ...models.Setting) {
	f.t.Helper()
	if e := f.measure(address, settings...); !(math.Abs(e.Value/want-1) <= within) {
		f.t.Errorf("%s with %v is %.4g, want %.4g within %g", address, settings, e.Value, want, within)
	}
}

// An oddSystem has shapes that no site has: powers, steps and tails of its own.
type oddSystem struct {
	header string
	loads  []float64
	row    func(load float64) []float64 // the load first
}

func anyOddSystem(random *rand.Rand) oddSystem {
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	alone, power, jump, edge := between(0.02, 0.3), between(0.3, 3), pick(random, 1, 1, 1.6, 3), between(0.4, 0.9)
	tail, spreading := between(1.2, 8), between(-0.5, 0.5)
	step := func(x float64) float64 { return 1 + (jump-1)/(1+math.Exp(-30*(x-edge))) }
	p99 := func(x, mean float64) float64 { return mean * (1 + (tail-1)*math.Exp(spreading*x)) }
	if random.IntN(2) == 0 {
		knee := between(4, 20)
		return oddSystem{"users throughput response p99", ladder(), func(n float64) []float64 {
			mean := alone * math.Pow(1+math.Pow(n/knee, 1+power), 1/(1+power)) * step(n/64)
			return []float64{n, n / mean, mean, p99(n/64, mean)}
		}}
	}
	bend, top := between(0.7, 1.5), between(0.4, 0.85)
	peak := 4 * top / (alone * between(0.3, 0.9))
	var rates []float64
	for i := range 7 {
		rates = append(rates, peak*float64(i+1)/7)
	}
	return oddSystem{"rate cpu.count throughput cpu.utilization response p99", rates, func(rate float64) []float64 {
		x := rate / peak
		mean := alone * (1 + math.Pow(x, power)) * step(x)
		return []float64{rate, 4, rate, top * math.Pow(x, bend), mean, p99(x, mean)}
	}}
}

func TestMeasuredPointsArePredictedAsMeasuredOrTheDoubtIsSerious(t *testing.T) {
	const systems = 12
	serious := 0
	for seed := range uint64(systems) {
		s := anyOddSystem(seeded(seed))
		seen := runsAt(s.header, s.loads, s.row)
		f := fit(t, nil, seen)
		if f.Ensemble.Contradicted != slices.ContainsFunc(f.Diagnostics, func(d models.Diagnostic) bool { return d.Severity == models.Serious }) {
			t.Errorf("seed %d: contradicted is %t beside %v", seed, f.Ensemble.Contradicted, f.Diagnostics)
		}
		if f.Ensemble.Contradicted {
			t.Log(seed, f.Warnings)
			serious++
			continue
		}
		f.Ensemble.Draws = nil // only the best estimate is judged
		for _, row := range seen.Rows {
			for j, a := range seen.Measures {
				if e := f.measure(a.String(), row.Settings...); !(math.Abs(e.Value/row.Values[j]-1) < 0.15) {
					t.Errorf("seed %d: %s with %v is %.4g, and was measured as %.4g", seed, a, row.Settings, e.Value, row.Values[j])
				}
			}
		}
	}
	if serious > systems/3 {
		t.Errorf("%d of %d systems have a serious doubt, which makes it a way out", serious, systems)
	}
}

// Each user starts a request every second, on one server of 10 ms.
func TestPacedUsers(t *testing.T) {
	f := fit(t, nil, runsAt("users throughput response", []float64{10, 40, 70, 120, 200}, func(n float64) []float64 {
		if n > 100 {
			return []float64{n, 100, n / 100}
		}
		return []float64{n, n, 1 / (100 - n)}
	}))
	f.near("load.pace", 1, 0.01)
	f.gives("response", 1.1, 0.05, at("users").Set(110))
	f.gives("throughput", 55, 0.001, at("users").Set(55))
}

func TestThinkingIsNoPace(t *testing.T) {
	f := fit(t, nil, runsAt("users throughput response", ladder(), func(n float64) []float64 {
		x := repairman(int(n), 1, 0.5, 0.02)
		return []float64{n, x, n/x - 0.5}
	}))
	f.near("load.think", 0.5, 0.01)
}

// birthDeath gives the mean share of busy units, and the mean response, of a queue that works at rate(n) with n jobs.
func birthDeath(arrivals, units float64, rate func(n float64) float64) (utilization, response float64) {
	p, total, jobs := 1.0, 1.0, 0.0
	for n := 1.0; n < 5000; n++ {
		p *= arrivals / rate(n)
		total, jobs, utilization = total+p, jobs+n*p, utilization+min(n/units, 1)*p
	}
	return utilization / total, jobs / total / arrivals
}

func TestUtilizationThatBends(t *testing.T) {
	for field, c := range map[string]struct {
		units, value, peak, beyond float64
		rate                       func(n float64) float64
	}{
		"cpu.hyperthread_gain": {8, 0.3, 380, 480, func(n float64) float64 { return 100 * (min(n, 4) + 0.3*max(min(n, 8)-4, 0)) }},
		"cpu.batching":         {1, 0.6, 130, 200, func(n float64) float64 { return 100 * min(n, 32) / (0.6 + 0.4*min(n, 32)) }},
	} {
		random := seeded(1)
		f := fit(t, nil, intervals("cpu.count throughput cpu.utilization response", 96, time.Minute, func(i int) []float64 {
			x := c.peak * wave(i, 96)
			u, r := birthDeath(x, c.units, c.rate)
			return []float64{c.units, x, jitter(random, u, 0.01), jitter(random, r, 0.03)}
		}))
		f.near(field, c.value, 0.15)
		u, _ := birthDeath(c.beyond, c.units, c.rate)
		f.gives("cpu.utilization", u, 0.05, at("rate").Set(c.beyond))
	}
}

func TestStraightUtilizationGetsNoBend(t *testing.T) {
	for seed := range uint64(5) {
		random := seeded(seed)
		f := fit(t, nil, intervals("cpu.count throughput cpu.utilization", 48, time.Minute, func(i int) []float64 {
			return []float64{8, 600 * wave(i, 48), jitter(random, 0.75*wave(i, 48), 0.06)}
		}))
		if cpu := f.Ensemble.Site.Resources[0]; cpu.HyperthreadGain != 0 || cpu.Batching != 0 {
			t.Errorf("seed %d: the site has %+v", seed, cpu)
		}
	}
}

// Three requests in a hundred wait for half a second, on a processor that is nearly idle.
func TestPausesDoNotShrinkWithMoreCores(t *testing.T) {
	random := seeded(1)
	p99 := 0.01 + 0.5*math.Log(3)
	f := fit(t, nil, intervals("cpu.count throughput cpu.utilization response p50 p95 p99", 24, 5*time.Minute, func(i int) []float64 {
		x := 100 * wave(i, 24)
		return []float64{4, x, x * 0.01 / 4, jitter(random, 0.025, 0.03), 0.0072, 0.038, jitter(random, p99, 0.05)}
	}))
	f.finds(`About [2-4]% of the requests meet a pause`)
	for _, cores := range []float64{3, 4, 32} {
		f.gives("main.p99", p99, 0.1, at("cpu.count").Set(cores))
	}
}

func TestARunThatWasTooSlowRefutesAllThatIsHarder(t *testing.T) {
	f := fit(t, nil, runs("rate throughput response", []float64{1, 1, 0.1}, []float64{2, 2, 0.11}, []float64{3, 3, 0.12},
		[]float64{4, 4, 0.2}, []float64{5, 5, 0.21}, []float64{6, 6, 0.22}, []float64{9, 7, 30}))
	for _, rate := range []float64{4, 4.5, 6} {
		if e := f.measure("response", at("rate").Set(rate)); e.Value < 0.2 || e.Value > 0.25 {
			t.Errorf("the response at %g/s is %+v, want from 0.2 to 0.25", rate, e)
		}
	}
	if f.predict(at("rate").Set(9)).Stable() {
		t.Error("the rate that was measured as too much is predicted to be served")
	}
}

// Ten threads are held to six rates. The last is more than the server of 20 ms can do.
func TestASweepOfPacedRatesIsReadAsRates(t *testing.T) {
	seen := runsAt("users throughput response", []float64{10, 20, 30, 40, 45}, func(x float64) []float64 { return []float64{10, x, 1 / (50 - x)} })
	seen.Rows = append(seen.Rows, runs("users throughput response", []float64{10, 42, 0.23}).Rows...)
	f := fit(t, nil, seen)
	f.gives("response", 1.0/20, 0.1, at("rate").Set(30))
	if w := f.Ensemble.Site.Workloads[0]; w.Class != models.Transaction || f.predict(at("rate").Set(50)).Stable() {
		t.Errorf("the workload is %+v, and must have a rate that cannot pass the measured peak", w)
	}
}

func TestIntervalsWithoutUsersDoNotOutvoteTheRuns(t *testing.T) {
	seen := runsAt("users throughput response", []float64{2, 8, 32}, func(n float64) []float64 { return []float64{n, fourUnits(n), n / fourUnits(n)} })
	seen.Rows = append(seen.Rows, intervals("throughput response", 14, 10*time.Second, func(int) []float64 { return []float64{400, 5} }).Rows...)
	f := fit(t, nil, seen)
	f.warns("left out 14 rows")
	f.gives("throughput", fourUnits(16), 0.1, at("users").Set(16))
}

// One thread of 5 ms does all the work, on eight cores.
func TestAPlateauWithIdleCores(t *testing.T) {
	f := fit(t, nil, runsAt("cpu.count users throughput response cpu.utilization", ladder(), func(n float64) []float64 {
		x := repairman(int(n), 1, 0.05, 0.005)
		return []float64{8, n, x, n/x - 0.05, x * 0.005 / 8}
	}))
	for _, cores := range []float64{8, 16} {
		f.gives("throughput", 200, 0.1, at("users").Set(128), at("cpu.count").Set(cores))
	}
}

// A call takes 100 ms and a request 2 ms of a core, both exponential. Only the waiting is in doubt far from the measurements.
func TestWhatWasMeasuredStaysNarrowAtAnySize(t *testing.T) {
	random := seeded(1)
	f := fit(t, nil, intervals("cpu.count throughput cpu.utilization response p95", 30, time.Minute, func(i int) []float64 {
		x := 400 * wave(i, 30)
		return []float64{2, x, jitter(random, x*0.001, 0.02), jitter(random, 0.102, 0.02), jitter(random, 0.302, 0.03)}
	}))
	e := f.measure("main.p95", at("cpu.count").Set(64), at("rate").Set(4000))
	if e.Low > 0.302 || e.High < 0.302 || e.High > 1.25*e.Low {
		t.Errorf("p95 is %+v, want a narrow range around 0.302", e)
	}
}

// Failures are quick, so the response does not show them.
func TestALoadAtWhichRequestsFailedIsAnOverload(t *testing.T) {
	f := fit(t, nil, runsAt("users throughput response failures", ladder(), func(n float64) []float64 {
		x := fourUnits(min(n, 32))
		return []float64{n, x, min(n, 32) / x, x * (0.01 + max(n-32, 0)/32)}
	}))
	if f.Ensemble.Contradicted || !f.predict(at("users").Set(32)).Stable() || f.predict(at("users").Set(48)).Stable() {
		t.Errorf("want 32 users served and 48 overloaded, with no serious doubt; the warnings are %q", f.Warnings)
	}
}

// No site rises so steadily and then stops so short, so the draws follow different runs.
func TestAMeasuredResponseStaysNarrowWhereNoSiteFits(t *testing.T) {
	f := fit(t, nil, runs("rate throughput response", []float64{5, 5, 0.9}, []float64{10, 10, 1}, []float64{15, 15, 1.2},
		[]float64{20, 20, 1.35}, []float64{25, 25, 1.65}, []float64{30, 30, 2.9}, []float64{40, 31, 12}, []float64{60, 31, 12}))
	if e := f.measure("response", at("rate").Set(10)); e.Low > 1 || e.High < 1 || e.High > 1.6*e.Low {
		t.Errorf("the response is %+v, want a narrow range around 1 s", e)
	}
}

func TestSpikesOfAnIdleResourceAreNoMismatch(t *testing.T) {
	f := fit(t, nil, intervals("cpu.count throughput cpu.utilization disk.utilization", 100, time.Minute, func(i int) []float64 {
		disk := 0.01 * wave(i, 100)
		if i%20 == 7 {
			disk = 0.08
		}
		return []float64{4, 200 * wave(i, 100), 0.6 * wave(i, 100), disk}
	}))
	if f.Ensemble.Contradicted {
		t.Errorf("the warnings are %q", f.Warnings)
	}
}

// One thread of 5 ms is the limit, and the processor, of unknown size, is 12% busy then.
func TestAProcessorWithRoomIsNotTheLimit(t *testing.T) {
	f := fit(t, nil, runsAt("users throughput response cpu.utilization", ladder(), func(n float64) []float64 {
		x := repairman(int(n), 1, 0.05, 0.005)
		return []float64{n, x, n/x - 0.05, 0.12 * x / 200}
	}))
	f.gives("cpu.utilization", 0.12, 0.1, at("users").Set(200))
	f.finds("Something besides the cores")
}

func TestAUtilizationThatIgnoresTheLoadIsNotUsed(t *testing.T) {
	f := fit(t, nil, runsAt("users throughput cpu.utilization", ladder(), func(n float64) []float64 { return []float64{n, fourUnits(n), 0.004} }))
	if f.warns("stayed near 0.4%"); !slices.Contains(f.Ensemble.StandIns, "cpu") {
		t.Errorf("the stand-ins are %v, want cpu", f.Ensemble.StandIns)
	}
}

// From 32 users on, half of the requests time out, and the report has the times of the others.
func TestRunsThatFailedDoNotBendTheCurve(t *testing.T) {
	f := fit(t, nil, runsAt("users throughput response failures", ladder(), func(n float64) []float64 {
		if x := fourUnits(n); n < 32 {
			return []float64{n, x, n / x, 0}
		}
		return []float64{n, fourUnits(n) / 2, 8 / fourUnits(8), fourUnits(n) / 2}
	}))
	f.gives("throughput", fourUnits(20), 0.03, at("users").Set(20))
	if f.finds("leaves out . loads at which requests failed"); f.has("generator-limit") {
		t.Errorf("the load generator is blamed: %q", f.Warnings)
	}
}
