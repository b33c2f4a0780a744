package groups

import (
	"math"
	"slices"
	"strconv"
)

// splitSweeps divides runs that are called alike, as in run1 and run2 or in one long table,
// if they went over the same loads several times with plainly different results.
func splitSweeps(runs []Run, p Group) []Group {
	// All by judgement.
	const (
		mostSweeps  = 10  // with more, the rows are the intervals of a run
		fewestLoads = 3   // of a sweep that can show a difference
		apart       = 1.5 // in throughput; above the usual tolerance, as the names say that these are repeats
	)
	type level struct {
		configuration
		load float64
	}
	var sweeps [][]int
	seen := map[level]int{}
	for _, i := range p.Runs {
		at := level{configuration{runs[i].Settings, runs[i].Units}, runs[i].Load}
		if seen[at] == mostSweeps {
			return []Group{p}
		}
		if seen[at] == len(sweeps) {
			sweeps = append(sweeps, nil)
		}
		sweeps[seen[at]] = append(sweeps[seen[at]], i)
		seen[at]++
	}
	var parts []Group
	for k, sweep := range sweeps {
		at := slices.IndexFunc(parts, func(g Group) bool {
			return len(sweep) < fewestLoads || !(distance(runs, g.Runs, sweep) > math.Log(apart)/math.Log(throughputTolerance))
		})
		if at < 0 {
			at, parts = len(parts), append(parts, Group{terms: append(slices.Clip(p.terms), "sweep"+strconv.Itoa(k+1))})
		}
		parts[at].Runs = append(parts[at].Runs, sweep...)
	}
	if len(parts) == 1 {
		return []Group{p}
	}
	for i := range parts {
		parts[i].sumUp(runs)
	}
	return parts
}
