package loadtest

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/calibrate/internal/curve"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// columns are indices into a row's values; -1 where there is none.
type columns struct {
	whole               flow
	parts               []flow // of each named workload
	workload            string // the name, if there is just one
	utilization, useful int
	percentile          int          // the one that says most about the tail
	level               models.Field // of percentile
}

type flow struct{ throughput, response int }

func columnsOf(seen *ingest.Observations) columns {
	flowOf := func(owner string) flow {
		return flow{
			seen.Column(models.Address{Owner: owner, Field: models.Throughput}),
			seen.Column(models.Address{Owner: owner, Field: models.Response}),
		}
	}
	ofProcessor := func(f models.Field) int {
		return slices.IndexFunc(seen.Measures, func(a models.Address) bool { return a.Field == f && isProcessor(a.Owner) })
	}
	c := columns{whole: flowOf(""), utilization: ofProcessor(models.Utilization), useful: ofProcessor(models.Useful)}
	for _, a := range seen.Measures {
		if named := a.Owner != "" && (a.Field == models.Throughput || a.Field == models.Response); named && !slices.Contains(c.parts, flowOf(a.Owner)) {
			c.parts, c.workload = append(c.parts, flowOf(a.Owner)), a.Owner
		}
	}
	if len(c.parts) > 1 {
		c.workload = ""
	}
	c.percentile = -1
	for _, c.level = range []models.Field{models.P95, models.P90, models.P99} {
		c.percentile = slices.IndexFunc(seen.Measures, func(a models.Address) bool {
			return a.Field == c.level && (a.Owner == "" || len(c.parts) <= 1)
		})
		if c.percentile >= 0 {
			break
		}
	}
	return c
}

func isProcessor(owner string) bool { return owner == "" || strings.EqualFold(owner, cpu) }

func valueAt(values []float64, column int) float64 {
	if column < 0 {
		return math.NaN()
	}
	return values[column]
}

// totals are the throughput and mean response of all requests together; NaN if not seen.
func (c *columns) totals(values []float64) (throughput, response float64) {
	throughput, response = math.NaN(), math.NaN()
	var sum, present float64
	for _, part := range c.parts {
		x, r := valueAt(values, part.throughput), valueAt(values, part.response)
		if x > 0 {
			sum, present = sum+x, present+x*r
		}
		switch {
		case len(c.parts) == 1:
			throughput, response = x, r
		case !math.IsNaN(x):
			throughput, response = sum, present/sum
		}
	}
	if x := valueAt(values, c.whole.throughput); !math.IsNaN(x) {
		throughput = x
	}
	if r := valueAt(values, c.whole.response); !math.IsNaN(r) {
		response = r
	}
	return throughput, response
}

// A settingsReader turns the settings of each row into a configuration.
type settingsReader struct {
	test    *Test
	ignored map[models.Address]models.Value
}

func (r *settingsReader) read(row *ingest.Observation) (curve.Config, error) {
	var c curve.Config
	for _, s := range row.Settings {
		switch a, x := s.Address, s.Value.Number; {
		case s.Operation != models.Assign:
			return c, fmt.Errorf("%s changes a value, but there is no site to take it from; give a number", s)
		case isPopulation(a.Field):
			c.Users = x
		case a.Field == models.Think && r.test.population.Field == models.Users:
			c.Think, r.test.ThinkKnown = x, true
		case a.Field == models.MaxMPL:
			c.Pool = int(x)
		case a.Field == models.Count && isProcessor(a.Owner):
			c.Cores = int(x)
		case a.Field == models.Speed && isProcessor(a.Owner):
			c.Speed = x
		case a.Field == models.Count && strings.EqualFold(cmp.Or(r.test.lock, a.Owner), a.Owner):
			c.Locks, r.test.lock = int(x), cmp.Or(r.test.lock, a.Owner)
		case a.Field == models.Rate: // such a row has no users, and is left out
		default:
			if err := r.ignore(s); err != nil {
				return c, err
			}
		}
	}
	return c, nil
}

// ignore passes over a setting that the layout lacks, as long as it never changes.
func (r *settingsReader) ignore(s models.Setting) error {
	if r.ignored == nil {
		r.ignored = map[models.Address]models.Value{}
	}
	switch before, seen := r.ignored[s.Address]; {
	case !seen:
		r.ignored[s.Address] = s.Value
		r.test.warn("%s is not used, since there is no site to say what it belongs to; give a site file to ask about it", s.Address)
	case before != s.Value:
		return fmt.Errorf("%s differs between the runs, and what that does cannot be worked out from measurements alone; "+
			"give a site file that describes it, with fit for the unknown values, or keep the runs of one value", s.Address)
	}
	return nil
}
