package models_test

import (
	"math"
	"reflect"
	"runtime"
	"testing"

	"github.com/headroom/headroom/models"
)

func ofWeb(f models.Field) models.Address { return models.Address{Owner: "web", Field: f} }

// oneQueue serves 1/demand jobs a second to any number of users who do not think.
func oneQueue(demand float64) *models.Site {
	return &models.Site{
		Resources: []models.Resource{{Name: "cpu", Kind: models.Processor}},
		Workloads: []models.Workload{{Name: "web", Class: models.Timesharing, Users: 10, Demands: map[string]float64{"cpu": demand}}},
	}
}

// evenDraws has demands evenly spread from 0.1 s to high, and was measured with 4 to 10 users.
func evenDraws(high float64) *models.Ensemble {
	const low, draws = 0.1, 201
	e := &models.Ensemble{Site: oneQueue((low + high) / 2), Measured: []models.Span{{Address: ofWeb(models.Users), Low: 4, High: 10}}}
	for i := range draws {
		e.Draws = append(e.Draws, oneQueue(low+(high-low)*float64(i)/(draws-1)))
	}
	return e
}

func predictOne(t *testing.T, e *models.Ensemble, settings ...models.Setting) *models.Result {
	t.Helper()
	results, err := e.Predict(t.Context(), [][]models.Setting{settings}, models.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return &results[0]
}

func wantInterval(t *testing.T, r *models.Result, a models.Address, low, high float64) {
	t.Helper()
	got, _ := r.Measure(a)
	if math.Abs(got.Low/low-1) > 0.005 || math.Abs(got.High/high-1) > 0.005 {
		t.Errorf("%s is %.4g to %.4g, want %.4g to %.4g", a, got.Low, got.High, low, high)
	}
}

func TestIntervalsHoldTheMiddleOfTheDraws(t *testing.T) {
	wantInterval(t, predictOne(t, evenDraws(0.2)), ofWeb(models.Response), 1.05, 1.95)
}

func TestMisfitGrowsWithDistance(t *testing.T) {
	const score = 1.645 // of the normal distribution, at 95%
	e := evenDraws(0.1)
	e.Misfit.Throughput = models.Spread{Within: 0.03, Beyond: 0.04}
	for users, deviation := range map[float64]float64{7: 0.03, 10 * math.E: 0.05, 1: math.Hypot(0.03, 0.04*math.Log(2))} {
		r := predictOne(t, e, ofWeb(models.Users).Set(users))
		for _, a := range []models.Address{ofWeb(models.Throughput), {Field: models.Throughput}} {
			wantInterval(t, r, a, 10*math.Exp(-score*deviation), 10*math.Exp(score*deviation))
		}
	}
}

func TestIdleUnitsAreNoExtrapolation(t *testing.T) {
	cores := models.Address{Owner: "cpu", Field: models.Count}
	e := evenDraws(0.1)
	e.Measured, e.Misfit.Throughput.Beyond = []models.Span{{Address: cores, Low: 2, High: 2}}, 0.1
	wantInterval(t, predictOne(t, e, cores.Set(8), ofWeb(models.Users).Set(1)), ofWeb(models.Throughput), 10, 10)
	factor := math.Exp(1.645 * 0.1 * math.Log(4))
	wantInterval(t, predictOne(t, e, cores.Set(8)), ofWeb(models.Throughput), 80/factor, 80*factor)
}

// sameCapacity has draws that all serve 10 jobs a second, with 1 to 8 units. The best estimate has 2.
func sameCapacity() *models.Ensemble {
	withUnits := func(n int) *models.Site {
		site := oneQueue(0.1 * float64(n))
		site.Resources[0].Count, site.Workloads[0].Users = n, 100
		return site
	}
	return &models.Ensemble{Site: withUnits(2), Draws: []*models.Site{withUnits(1), withUnits(2), withUnits(5), withUnits(8)}}
}

func TestCalibratedCounts(t *testing.T) {
	cores := models.Address{Owner: "cpu", Field: models.Count}
	for _, c := range []struct {
		name             string
		standIns         []string
		count, low, high float64
	}{
		{"today's changes no draw", nil, 2, 10, 10},
		{"real units replace each draw's", nil, 4, 5, 40},
		{"a stand-in grows in proportion", []string{"cpu"}, 3, 15, 15},
		{"and shrinks", []string{"cpu"}, 1, 5, 5},
	} {
		t.Run(c.name, func(t *testing.T) {
			e := sameCapacity()
			e.StandIns = c.standIns
			wantInterval(t, predictOne(t, e, cores.Set(7), cores.Set(c.count)), ofWeb(models.Throughput), c.low, c.high)
			changed, err := e.With(cores.Set(c.count))
			if err != nil {
				t.Fatal(err)
			}
			wantInterval(t, predictOne(t, changed), ofWeb(models.Throughput), c.low, c.high)
		})
	}
}

func TestOnlyWaitsShrinkFarFromTheMeasurements(t *testing.T) {
	e := evenDraws(0.1)
	e.Misfit.Response.Beyond = 0.3
	r := predictOne(t, e, ofWeb(models.Users).Set(1))
	wantInterval(t, r, ofWeb(models.Response), 0.1, 0.1*math.Exp(1.645*0.3*math.Log(2)))
}

func TestMisfitLeavesARateAndCapsUtilization(t *testing.T) {
	e := evenDraws(0.1)
	e.Misfit = models.Misfit{Throughput: models.Spread{Within: 0.2}, Utilization: models.Spread{Within: 0.2}}
	r := predictOne(t, e, ofWeb(models.Rate).Set(9))
	wantInterval(t, r, models.Address{Field: models.Throughput}, 9, 9)
	wantInterval(t, r, models.Address{Owner: "cpu", Field: models.Utilization}, 0.9*math.Exp(-1.645*0.2), 1)
}

func TestPredictionsSayWhenToDoubtThem(t *testing.T) {
	cores, speed := models.Address{Owner: "cpu", Field: models.Count}, models.Address{Owner: "cpu", Field: models.Speed}
	e := evenDraws(0.2)
	e.Caveats = []models.Caveat{
		{Calibrated: cores.Set(1), Warning: "100% of the runs had one core"},
		{Calibrated: speed.Set(1), Warning: "the speed is a guess", Code: "guessed-speed"},
	}
	opened := "warning rate-from-users at web.rate: web was measured with users"
	for _, c := range []struct {
		setting models.Setting
		want    []string
	}{
		{ofWeb(models.Users).Set(14), nil},
		{ofWeb(models.Users).Set(16), []string{"note extrapolation at web.users: web.users is far beyond what was measured (4 to 10)"}},
		{ofWeb(models.Users).Set(1), []string{"note extrapolation at web.users"}},
		{cores.Set(1), nil},
		{cores.Set(2), []string{"warning unmeasured-setting at cpu.count: 100% of the runs had one core"}},
		{speed.Set(2), []string{"warning guessed-speed at cpu.speed: the speed is a guess"}},
		{ofWeb(models.Rate).Set(1), []string{opened}},
		{ofWeb(models.Rate).Set(1 / 0.17), []string{opened, "warning overload-uncertain at : there is a chance of about 30% that the system cannot keep up"}},
		{ofWeb(models.Rate).Set(1 / 0.12), []string{
			"warning overloaded at cpu.utilization: cpu is overloaded: it is offered 125%", opened,
			"warning overload-uncertain at : there is a chance of about 20% that the system does keep up",
		}},
	} {
		wantDiagnostics(t, predictOne(t, e, c.setting), c.want...)
	}
	e.Timeless = true
	wantDiagnostics(t, predictOne(t, e), "warning times-left-out")
}

func TestOverloadedDrawsLeaveTheResponseUnbounded(t *testing.T) {
	got, _ := predictOne(t, evenDraws(0.2), ofWeb(models.Rate).Set(1/0.17)).Measure(ofWeb(models.Response))
	// One draw in twenty has a demand below 0.105 s, and R = D/(1 − rate·D).
	if low := 0.105 / (1 - 0.105/0.17); math.Abs(got.Low/low-1) > 1e-9 || !math.IsInf(got.High, 1) {
		t.Errorf("the response is %g to %g, want %g to infinity", got.Low, got.High, low)
	}
}

func TestSweepsAgreeOnAnyNumberOfCores(t *testing.T) {
	e := evenDraws(0.2)
	e.Draws, e.Misfit.Response.Beyond = e.Draws[:20], 0.1
	var sweep [][]models.Setting
	for users := range 300 {
		sweep = append(sweep, []models.Setting{ofWeb(models.Users).Set(float64(users + 1))})
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(8))
	many, err := e.Predict(t.Context(), sweep, models.Options{})
	if err != nil {
		t.Fatal(err)
	}
	runtime.GOMAXPROCS(1)
	if one, err := e.Predict(t.Context(), sweep, models.Options{}); err != nil || !reflect.DeepEqual(one, many) {
		t.Errorf("the results differ (%v)", err)
	}
}
