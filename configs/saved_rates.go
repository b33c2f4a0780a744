package configs

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/interp"

	"github.com/headroom/headroom/models"
)

// A table of rates has no address, and is too long to save once for each draw. So the
// draws have rows such as cpu.rates.16 for a few numbers of jobs, the knots. Between
// those, a draw's rate follows a power of the jobs.

const (
	knotMark = ".rates."
	lastKnot = 5000
)

// rateAt is the rate with so many jobs present; the last one repeats.
func rateAt(rates []float64, jobs int) float64 { return rates[min(jobs, len(rates))-1] }

// putKnots adds the rows of a resource, if the draws differ in its table.
func putKnots(rows node, r *models.Resource, draws []*models.Site) {
	tables, longest, differ := make([][]float64, len(draws)), len(r.Rates), false
	for d, draw := range draws {
		if tables[d] = r.Rates; draw.Resource(r.Name) != nil && len(draw.Resource(r.Name).Rates) > 0 {
			tables[d] = draw.Resource(r.Name).Rates
		}
		longest, differ = min(max(longest, len(tables[d])), lastKnot), differ || !slices.Equal(tables[d], r.Rates)
	}
	if len(r.Rates) == 0 || !differ {
		return
	}
	for jobs := 1; ; jobs = min(jobs+1+jobs/5, longest) {
		values := make([]models.Value, len(tables))
		for d, table := range tables {
			values[d].Number = rateAt(table, jobs)
		}
		rows.put(r.Name+knotMark+strconv.Itoa(jobs), drawRow(models.Value{Number: rateAt(r.Rates, jobs)}, values))
		if jobs == longest {
			return
		}
	}
}

// A knot is the row for one number of jobs.
type knot struct {
	jobs   int
	saved  float64
	values []float64 // by draw
}

// knotAt splits a key such as cpu.rates.16.
func knotAt(key string) (resource string, jobs int, ok bool) {
	i := strings.LastIndex(key, knotMark)
	if i < 0 {
		return "", 0, false
	}
	jobs, err := strconv.Atoi(key[i+len(knotMark):])
	return key[:i], jobs, err == nil
}

// addKnot keeps the knots in order of their jobs, which JSON and TOML files may have as 1, 10, 2.
func addKnot(knots []knot, k knot) ([]knot, error) {
	i, twice := slices.BinarySearchFunc(knots, k, func(a, b knot) int { return a.jobs - b.jobs })
	if twice || k.jobs < 1 || k.jobs > lastKnot || slices.Contains(k.values, 0) {
		return nil, fmt.Errorf("the draws of rates are above 0, with one row for a number of jobs from 1 to at most %d", lastKnot)
	}
	return slices.Insert(knots, i, k), nil
}

// drawTables gives each draw its own table. One that has been edited since is taken as sure.
func drawTables(draws []*models.Site, r *models.Resource, knots []knot) {
	if len(r.Rates) == 0 || len(knots) < 2 || slices.ContainsFunc(knots, func(k knot) bool { return edited(rateAt(r.Rates, k.jobs), k.saved) }) {
		return
	}
	places, logs := make([]float64, len(knots)), make([]float64, len(knots))
	for d := range draws {
		for i, k := range knots {
			places[i], logs[i] = math.Log(float64(k.jobs)), math.Log(k.values[d])
		}
		var line interp.PiecewiseLinear
		_ = line.Fit(places, logs) // always nil
		table := make([]float64, knots[len(knots)-1].jobs)
		for i := range table {
			table[i] = math.Exp(line.Predict(math.Log(float64(i + 1))))
		}
		draws[d] = draws[d].Clone()
		draws[d].Resource(r.Name).Rates = table
	}
}
