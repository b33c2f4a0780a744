// Package laws holds measurements against what is true of every system, whatever
// its model. Source: Denning and Buzen's operational laws.
package laws

import (
	"fmt"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/models"
)

// slack is the share by which honest measurements may miss a law.
const slack = 0.15

// Check returns a warning for each way in which the rows cannot all be right.
func Check(t *table.Table) []string {
	c := &checker{Table: t}
	for i := range t.Site.Workloads {
		name := t.Site.Workloads[i].Name
		c.littlesLaw(name)
		c.offeredRate(name)
		c.failures(name)
	}
	for i := range t.Site.Resources {
		if name := t.Site.Resources[i].Name; t.Has(name, models.Utilization) {
			c.utilizationLaw(name)
			c.steadyDemand(name)
		}
	}
	return c.warnings
}

type checker struct {
	*table.Table
	warnings []string
}

// report warns of the rows that break a law, with the first as the example. In
// a series, chance breaks a law now and then, so a tenth of the rows must.
func (c *checker) report(breaks func(row int) bool, message func(row int) string) {
	rows := slices.DeleteFunc(c.All(), func(row int) bool { return !breaks(row) })
	if len(rows) == 0 || c.IsSeries() && 10*len(rows) < len(c.Rows) {
		return
	}
	where := c.Rows[rows[0]].Origin
	if len(rows) > 1 {
		where += fmt.Sprintf(" and %d more", len(rows)-1)
	}
	c.warnings = append(c.warnings, where+": "+message(rows[0]))
}

// population is NaN for an open workload.
func (c *checker) population(row int, workload string) float64 {
	if class := c.Class(row, workload); class != models.Transaction {
		return c.Ran(row, workload, table.LoadField(class))
	}
	return math.NaN()
}

// littlesLaw is users = throughput × (response + think).
func (c *checker) littlesLaw(workload string) {
	closed := c.Has(workload, models.Users) || c.Has(workload, models.Jobs) || c.Site.Workload(workload).Class != models.Transaction
	if !closed || !c.Has(workload, models.Throughput) {
		return
	}
	cycle := func(row int) float64 {
		flow := c.At(row, workload, models.Throughput)
		if failed := c.At(row, workload, models.Failures); failed > 0 {
			flow += failed
		}
		return c.population(row, workload) / flow
	}
	accounted := func(row int) float64 {
		return orZero(c.At(row, workload, models.Response)) + orZero(c.Ran(row, workload, models.Think))
	}
	c.report(func(row int) bool { return accounted(row) > (1+slack)*cycle(row) }, func(row int) string {
		return fmt.Sprintf("the numbers break Little's law: with %s in the system, and %s for a request and its think time, the throughput cannot be %s; check the units, the think time and the number of users",
			models.Users.Format(c.population(row, workload)), models.Response.Format(accounted(row)), models.Throughput.Format(c.At(row, workload, models.Throughput)))
	})
	if c.IsSeries() || !c.Has(workload, models.Response) {
		return
	}
	lost := func(row int) float64 {
		if math.IsNaN(c.At(row, workload, models.Response)) {
			return math.NaN()
		}
		return cycle(row) - accounted(row)
	}
	lightest := slices.MinFunc(c.All(), func(a, b int) int { return compareKnown(c.population(a, workload), c.population(b, workload)) })
	pause := max(orZero(lost(lightest)), 0)
	c.report(func(row int) bool { return lost(row)-pause > 2*slack*cycle(row) }, func(row int) string {
		return fmt.Sprintf("the load generator seems to have been the limit: by Little's law each of its %s users lost %s between requests, against %s in the lightest run, so the system may do more than was measured; repeat with a second generator",
			models.Users.Format(c.population(row, workload)), models.Response.Format(lost(row)), models.Response.Format(pause))
	})
	c.report(func(row int) bool {
		return row == lightest && pause > 2*slack*cycle(row) && !math.IsNaN(c.Ran(row, workload, models.Think))
	}, func(int) string {
		return fmt.Sprintf("by Little's law the users paused %s longer between requests than the think time says; check the units, or state the think time", models.Response.Format(pause))
	})
}

// fellShort reports whether a run completed clearly less than the rate that it was set to.
func fellShort(t *table.Table, row int, workload string) bool {
	const shortfall = 0.92
	return t.At(row, workload, models.Throughput) < shortfall*t.At(row, workload, models.Rate)
}

// Overloaded reports whether a run at a set rate fell short of it because the
// system could do no more, rather than the load generator.
func Overloaded(t *table.Table, row int, workload string) bool {
	if !fellShort(t, row, workload) {
		return false
	}
	const busy, slowdown = 0.85, 3
	for _, a := range t.Measures {
		if a.Field == models.Utilization && t.Column(a)[row] > busy {
			return true
		}
	}
	response := t.At(row, workload, models.Response)
	if math.IsNaN(response) || t.At(row, workload, models.Failures) > 0 {
		return true
	}
	return response > slowdown*slices.MinFunc(t.Column(models.Address{Owner: workload, Field: models.Response}), compareKnown)
}

func (c *checker) offeredRate(workload string) {
	if c.IsSeries() || !c.Has(workload, models.Rate) {
		return
	}
	c.report(func(row int) bool { return fellShort(c.Table, row, workload) && !Overloaded(c.Table, row, workload) }, func(row int) string {
		return fmt.Sprintf("the load generator seems to have been the limit: it sent %s of the %s asked for, though answers stayed quick; repeat with a second generator",
			models.Throughput.Format(c.At(row, workload, models.Throughput)), models.Rate.Format(c.At(row, workload, models.Rate)))
	})
}

func (c *checker) failures(workload string) {
	const many = 0.05
	if !c.Has(workload, models.Failures) {
		return
	}
	share := func(row int) float64 {
		failed := c.At(row, workload, models.Failures)
		return failed / (failed + c.At(row, workload, models.Throughput))
	}
	c.report(func(row int) bool { return share(row) > many }, func(row int) string {
		return fmt.Sprintf("%s of the requests of %s failed, and a failure need not cost what a success does; find the cause and measure again",
			models.Utilization.Format(share(row)), workload)
	})
}

// utilizationLaw is busy units = throughput × demand. No more units can be busy
// than there are, or than there are jobs to keep them so.
func (c *checker) utilizationLaw(resource string) {
	const rounding = 1.02
	utilization := c.Column(models.Address{Owner: resource, Field: models.Utilization})
	c.report(func(row int) bool { return utilization[row] > rounding }, func(row int) string {
		return fmt.Sprintf("%s is %s busy, which breaks the utilization law; give it as a share of all units together", resource, models.Utilization.Format(utilization[row]))
	})
	c.report(func(row int) bool { return c.At(row, resource, models.Useful) > rounding*utilization[row]+0.005 }, func(int) string {
		return fmt.Sprintf("%s.useful is above %s.utilization, of which it is a part; check that the columns are not swapped", resource, resource)
	})
	units := func(row int) float64 { return float64(c.SiteOf(row).Resource(resource).Units()) }
	const idle = 0.15 // what a background might take
	c.report(func(row int) bool { return (utilization[row]-idle)*units(row) > (1+slack)*c.jobsPresent(row) }, func(row int) string {
		return fmt.Sprintf("the numbers break the utilization law: %s units of %s were busy with only %s requests in progress; check the count and the units of the response times, or state the background",
			models.Speed.Format(utilization[row]*units(row)), resource, models.Speed.Format(c.jobsPresent(row)))
	})
	c.report(func(row int) bool { return c.statedWork(row, resource) > (1+slack)*units(row) }, func(row int) string {
		return fmt.Sprintf("the site's demands break the utilization law: at the measured throughput they would keep %s units of %s busy, and it has %s; check them, or mark them fit",
			models.Speed.Format(c.statedWork(row, resource)), resource, models.Count.Format(units(row)))
	})
}

// jobsPresent is the most jobs that can have been in progress, or NaN.
func (c *checker) jobsPresent(row int) float64 {
	var jobs float64
	for i := range c.Site.Workloads {
		name := c.Site.Workloads[i].Name
		flow := c.At(row, name, models.Throughput)
		switch present := flow * c.At(row, name, models.Response); {
		case flow == 0:
		case math.IsNaN(present):
			if jobs += c.population(row, name); math.IsNaN(jobs) {
				return jobs
			}
		default:
			jobs += present
		}
	}
	return jobs
}

func (c *checker) statedWork(row int, resource string) float64 {
	site := c.SiteOf(row)
	var work float64
	for i := range site.Workloads {
		if w := &site.Workloads[i]; w.Demands[resource] > 0 {
			work += orZero(c.At(row, w.Name, models.Throughput)) * w.Demands[resource]
		}
	}
	r := site.Resource(resource)
	if work == 0 || r.Rates != nil || slices.ContainsFunc(site.Unknown, func(a models.Address) bool { return a.Owner == resource }) {
		return 0
	}
	return work / r.UnitSpeed()
}

// steadyDemand looks for runs of one workload whose work per job stands far from the others'.
func (c *checker) steadyDemand(resource string) {
	const fewest, readable, factor = 3, 0.1, 2
	if c.IsSeries() || len(c.Site.Workloads) > 1 || slices.ContainsFunc(c.Site.Resources, func(r models.Resource) bool {
		return r.Processor != "" || r.Name == resource && (r.Contention != 0 || r.Crowding != 0 || r.Thrashing != 0 || r.Rates != nil)
	}) || slices.ContainsFunc(c.Site.Unknown, func(a models.Address) bool { return a.Owner == resource && a.Field != models.Eta }) {
		return
	}
	demand := func(row int) float64 {
		r, utilization := c.SiteOf(row).Resource(resource), c.At(row, resource, models.Utilization)
		if utilization < readable {
			return math.NaN()
		}
		return utilization * float64(r.Units()) * r.UnitSpeed() / c.At(row, c.Site.Workloads[0].Name, models.Throughput)
	}
	var demands []float64
	for row := range c.Rows {
		if d := demand(row); d > 0 && !math.IsInf(d, 0) {
			demands = append(demands, d)
		}
	}
	usual := stats.Median(demands)
	c.report(func(row int) bool {
		return len(demands) >= fewest && (demand(row) > factor*usual || demand(row) < usual/factor)
	}, func(row int) string {
		return fmt.Sprintf("by the utilization law a job took %s of %s, against %s in most runs; something else ran, or jobs slow each other down; repeat the run",
			models.Demands.Format(demand(row)), resource, models.Demands.Format(usual))
	})
}

func orZero(x float64) float64 {
	if math.IsNaN(x) {
		return 0
	}
	return x
}

// compareKnown sorts NaN last.
func compareKnown(a, b float64) int {
	switch {
	case a < b, math.IsNaN(b) && !math.IsNaN(a):
		return -1
	case a > b, math.IsNaN(a) && !math.IsNaN(b):
		return 1
	}
	return 0
}
