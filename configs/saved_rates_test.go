package configs_test

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/headroom/headroom/configs"
	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

// powerTable is a site whose processor works at jobs^power, up to so many jobs.
func powerTable(power float64, jobs int) *models.Site {
	cpu := models.Resource{Name: "cpu", Kind: models.Processor}
	for n := range jobs {
		cpu.Rates = append(cpu.Rates, math.Pow(float64(n+1), power))
	}
	web := models.Workload{Name: "web", Class: models.Batch, Jobs: 1, Demands: map[string]float64{"cpu": 1}}
	return &models.Site{Resources: []models.Resource{cpu}, Workloads: []models.Workload{web}}
}

func TestASavedTableKeepsItsDraws(t *testing.T) {
	powers := []float64{0.4, 0.7}
	e := &models.Ensemble{Site: powerTable(0.5, 100), Draws: []*models.Site{powerTable(powers[0], 100), powerTable(powers[1], 100)}}
	data, err := configs.Marshal(e, planner.Question{}, configs.MarshalOptions{})
	if err != nil {
		t.Fatal(err)
	}
	reload := func(old, with string) (*configs.Config, error) {
		path := filepath.Join(t.TempDir(), "site.yaml")
		if err := os.WriteFile(path, []byte(strings.Replace(string(data), old, with, 1)), 0o600); err != nil {
			t.Fatal(err)
		}
		return configs.Load(path)
	}
	for first, powers := range map[string][]float64{"rates: [1,": powers, "rates: [1.5,": {0.5, 0.5}} {
		config, err := reload("rates: [1,", first)
		if err != nil {
			t.Fatal(err)
		}
		for d, power := range powers {
			for _, jobs := range []int{2, 37, 100} {
				if got, want := config.Ensemble.Draws[d].Resources[0].Rates[jobs-1], math.Pow(float64(jobs), power); math.Abs(got/want-1) > 1e-3 {
					t.Errorf("with %q, draw %d works at %g with %d jobs, want %g", first, d, got, jobs, want)
				}
			}
		}
	}
	if _, err := reload("cpu.rates.100:", "cpu.rates.999999999:"); err == nil || !strings.Contains(err.Error(), "at most 5000") {
		t.Errorf("with an endless table: %v", err)
	}
}
