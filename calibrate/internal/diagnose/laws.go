package diagnose

import (
	"cmp"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/operational"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// operationalLaws holds the rows against what is true of every system, whatever its model.
// Source: Denning and Buzen, Computing Surveys 10(3), 1978.
func operationalLaws(s *dataset.Sample) (all models.Diagnostics) {
	for _, w := range s.Site.Workloads {
		all = slices.Concat(all, littlesLaw(s, w.Name), lostTime(s, w.Name), unsentRate(s, w.Name), failures(s, w.Name))
	}
	for _, r := range s.Site.Resources {
		if s.Has(r.Name, models.Utilization) {
			all = slices.Concat(all, utilizationLaw(s, r.Name), steadyDemand(s, r.Name))
		}
	}
	return all
}

// whereBroken describes the first row that breaks a law, with all that do as its origins.
func whereBroken(s *dataset.Sample, breaks func(row int) bool, describe func(row int) models.Diagnostic) models.Diagnostics {
	rows := stats.Filter(s.All(), breaks)
	if len(rows) == 0 || s.Series && float64(len(rows)) < breakingShare*float64(len(s.Rows)) {
		return nil
	}
	return models.Diagnostics{describe(rows[0]).From(origins(s, rows)...)}
}

func origins(s *dataset.Sample, rows []int) []string {
	return stats.Map(rows, func(row int) string { return s.Rows[row].Origin })
}

// cycle is the time from one request of a user to the next, by Little's law, and the part
// of it that the response, the think time and the pace account for. It is NaN for arrivals.
func cycle(s *dataset.Sample, row int, workload string) (length, accounted float64) {
	flow := s.At(row, workload, models.Throughput) + stats.Or(s.At(row, workload, models.Failures), 0)
	accounted = stats.Or(s.At(row, workload, models.Response), 0) + stats.Or(s.Ran(row, workload, models.Think), 0)
	return s.Population(row, workload) / flow, max(accounted, s.SiteOf(row).Workload(workload).Pace)
}

func littlesLaw(s *dataset.Sample, workload string) models.Diagnostics {
	if !s.Closed(workload) {
		return nil
	}
	return whereBroken(s, func(row int) bool {
		length, accounted := cycle(s, row, workload)
		return accounted > (1+slack)*length
	}, func(row int) models.Diagnostic {
		_, accounted := cycle(s, row, workload)
		return models.Seriousf("littles-law", "the numbers break Little's law: with %s in the system, and %s for a request and its think time, the throughput cannot be %s; check the units, the think time and the number of users",
			models.Users.Format(s.Population(row, workload)), models.Response.Format(accounted), models.Throughput.Format(s.At(row, workload, models.Throughput))).At(addr.Of(workload, models.Throughput))
	})
}

// lostTime looks for time between a user's requests that the think time does not explain.
func lostTime(s *dataset.Sample, workload string) models.Diagnostics {
	timed := stats.Filter(s.All(), func(row int) bool {
		length, _ := cycle(s, row, workload)
		return !s.Series && stats.IsPositive(length) && !math.IsNaN(s.At(row, workload, models.Response))
	})
	if len(timed) == 0 {
		return nil
	}
	lost := func(row int) float64 {
		length, accounted := cycle(s, row, workload)
		return length - accounted
	}
	isLong := func(row int, time float64) bool {
		length, _ := cycle(s, row, workload)
		return time > 2*slack*length && !math.IsNaN(s.At(row, workload, models.Response))
	}
	isFailing := func(row int) bool { return failedShare(s, row, workload) > dataset.Failing } // the failures' time is not in the response
	lightest := slices.MinFunc(timed, func(a, b int) int { return cmp.Compare(s.Population(a, workload), s.Population(b, workload)) })
	pause := max(lost(lightest), 0)
	all := whereBroken(s, func(row int) bool { return isLong(row, lost(row)-pause) && !isFailing(row) }, func(row int) models.Diagnostic {
		return models.Warnf("generator-limit", "the load generator seems to have been the limit: by Little's law each of its %s users lost %s between requests, against %s in the lightest run, so the system may do more than was measured; repeat with a second generator",
			models.Users.Format(s.Population(row, workload)), models.Response.Format(lost(row)), models.Response.Format(pause))
	})
	if isLong(lightest, pause) && !math.IsNaN(s.Ran(lightest, workload, models.Think)) {
		all = append(all, models.Warnf("unstated-think", "by Little's law the users paused %s longer between requests than the think time says; check the units, or state the think time",
			models.Response.Format(pause)).At(addr.Of(workload, models.Think)).From(s.Rows[lightest].Origin))
	}
	return all
}

func unsentRate(s *dataset.Sample, workload string) models.Diagnostics {
	return whereBroken(s, func(row int) bool { return s.FellShort(row, workload) && !s.Overloaded(row, workload) }, func(row int) models.Diagnostic {
		return models.Warnf("generator-limit", "the load generator seems to have been the limit: it sent %s of the %s asked for, though answers stayed quick; repeat with a second generator",
			models.Throughput.Format(s.At(row, workload, models.Throughput)), models.Rate.Format(s.At(row, workload, models.Rate)))
	})
}

func failedShare(s *dataset.Sample, row int, workload string) float64 {
	failed := s.At(row, workload, models.Failures)
	return failed / (failed + s.At(row, workload, models.Throughput))
}

func failures(s *dataset.Sample, workload string) models.Diagnostics {
	share := func(row int) float64 { return failedShare(s, row, workload) }
	return whereBroken(s, func(row int) bool { return share(row) > dataset.Failing }, func(row int) models.Diagnostic {
		return models.Warnf("failed-requests", "%s of the requests of %s failed, and a failure need not cost what a success does; find the cause and measure again",
			models.Utilization.Format(share(row)), workload).At(addr.Of(workload, models.Failures))
	})
}

// utilizationLaw is busy units = throughput × demand. No more units can be busy
// than there are, or than there are jobs to keep them so.
func utilizationLaw(s *dataset.Sample, resource string) models.Diagnostics {
	a := addr.Of(resource, models.Utilization)
	utilization := s.Column(a)
	units := func(row int) float64 {
		return s.CapacityAt(row, resource) / s.SiteOf(row).Resource(resource).UnitSpeed()
	}
	broken := func(breaks func(row int) bool, describe func(row int) models.Diagnostic) models.Diagnostics {
		return whereBroken(s, breaks, func(row int) models.Diagnostic { return describe(row).At(a) })
	}
	return slices.Concat(
		broken(func(row int) bool { return utilization[row] > rounding }, func(row int) models.Diagnostic {
			return models.Seriousf("utilization-law", "%s is %s busy, which breaks the utilization law; give it as a share of all units together", resource, models.Utilization.Format(utilization[row]))
		}),
		broken(func(row int) bool { return s.At(row, resource, models.Useful) > rounding*utilization[row]+0.005 }, func(int) models.Diagnostic {
			return models.Seriousf("utilization-law", "%[1]s.useful is above %[1]s.utilization, of which it is a part; check that the columns are not swapped", resource)
		}),
		broken(func(row int) bool {
			return (utilization[row]-backgroundBusy)*units(row) > (1+slack)*jobsPresent(s, row)
		}, func(row int) models.Diagnostic {
			return models.Warnf("busy-without-requests", "the numbers break the utilization law: %s units of %s were busy with only %s requests in progress; check the count and the units of the response times, or state the background, or the sampling of a log that has only some requests",
				models.Speed.Format(utilization[row]*units(row)), resource, models.Speed.Format(jobsPresent(s, row)))
		}),
		broken(func(row int) bool { return statedWork(s, row, resource) > (1+slack)*units(row) }, func(row int) models.Diagnostic {
			return models.Seriousf("utilization-law", "the site's demands break the utilization law: at the measured throughput they would keep %s units of %s busy, and it has %s; check them, or mark them fit",
				models.Speed.Format(statedWork(s, row, resource)), resource, models.Speed.Format(units(row)))
		}))
}

// jobsPresent is the most jobs that can have been in progress, or NaN.
func jobsPresent(s *dataset.Sample, row int) (jobs float64) {
	for i := range s.Site.Workloads {
		name := s.Site.Workloads[i].Name
		if flow := s.At(row, name, models.Throughput); flow != 0 {
			jobs += stats.Or(flow*s.At(row, name, models.Response), s.Population(row, name))
		}
	}
	return jobs
}

func statedWork(s *dataset.Sample, row int, resource string) (work float64) {
	site := s.SiteOf(row)
	for i := range site.Workloads {
		if w := &site.Workloads[i]; w.Demands[resource] > 0 {
			work += stats.Or(s.At(row, w.Name, models.Throughput), 0) * w.Demands[resource]
		}
	}
	r := site.Resource(resource)
	if work == 0 || r.Rates != nil || slices.ContainsFunc(site.Unknown, func(a models.Address) bool { return a.Owner == resource }) {
		return 0
	}
	return work / r.UnitSpeed()
}

// steadyDemand looks for runs of one workload whose work per job stands far from the others'.
func steadyDemand(s *dataset.Sample, resource string) models.Diagnostics {
	if s.Series || len(s.Site.Workloads) > 1 || !operational.IsProportional(s.Site, resource) ||
		slices.ContainsFunc(s.Site.Resources, func(r models.Resource) bool { return r.Processor != "" }) {
		return nil
	}
	demands := stats.Map(s.All(), func(row int) float64 {
		if utilization := s.At(row, resource, models.Utilization); utilization >= readableBusy {
			return utilization * s.CapacityAt(row, resource) / s.At(row, s.Site.Workloads[0].Name, models.Throughput)
		}
		return math.NaN()
	})
	readable := stats.Filter(demands, stats.IsPositive)
	usual := stats.Median(readable)
	return whereBroken(s, func(row int) bool {
		return len(readable) >= fewestRuns && stats.IsPositive(demands[row]) && (demands[row] > oddDemand*usual || demands[row] < usual/oddDemand)
	}, func(row int) models.Diagnostic {
		return models.Warnf("unsteady-demand", "by the utilization law a job took %s of %s, against %s in most runs; something else ran, or jobs slow each other down; repeat the run",
			models.Demands.Format(demands[row]), resource, models.Demands.Format(usual))
	})
}
