package sketch

import (
	"cmp"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/models"
)

// What counts as an uneven load. By judgement.
const (
	heavyShare = 0.05 // of the rows, by throughput, that stand for the heaviest load
	fullPart   = 0.95 // utilization from which a part no longer follows the load
	variedLoad = 0.9  // the lighter over the heavier of two loads that give a slope
	refuting   = 1.1  // times a ceiling, which was then no limit

	hostCeiling = 0.8 // utilization of the pool, when its busiest host is full
	readable    = 0.1 // utilization of that host; below it, other work decides which is the busiest

	// A scheduler packs a light load on few cores, and leaves every second hyperthread idle.
	packedCore   = 0.5 // utilization up to which that may be all there is to a busy core
	coreCeiling  = 0.4 // utilization of all cores, when the busiest is full; hyperthreads give 0.5
	loneCore     = 0.8 // share of all work, from which one core is the limit however few there are
	proportional = 0.7 // the least elasticity of that core; always taking the first free one gives under 0.6
)

// An imbalance is a part of a processor that fills long before the rest.
type imbalance struct {
	part    models.Address // a busiest_core or a busiest_host
	heavy   reading
	ceiling float64 // the processor's utilization when that part is full
}

// A reading is the utilizations of a processor and of its busiest part.
type reading struct{ all, part float64 }

// findImbalance gives the part of a processor that fills first, if one does.
func findImbalance(t *table.Table, processor string) (first imbalance, found bool) {
	for _, f := range []models.Field{models.BusiestHost, models.BusiestCore} {
		// A hot host's busiest core is a little busier still, which is no finding of its own.
		if b, ok := imbalanceOf(t, addr.Of(processor, f)); ok && (!found || refuting*b.ceiling < first.ceiling) {
			first, found = b, true
		}
	}
	return first, found
}

// imbalanceOf follows the busiest part up the heavier loads, to where it would be full.
// It looks at the rows of the last size that was measured.
func imbalanceOf(t *table.Table, part models.Address) (_ imbalance, ok bool) {
	parts, all := t.Column(part), t.Column(addr.Of(part.Owner, models.Utilization))
	if parts == nil || all == nil {
		return imbalance{}, false
	}
	rows := stats.Filter(t.All(), func(row int) bool { return all[row] > 0 && parts[row] > 0 })
	if len(rows) == 0 {
		return imbalance{}, false
	}
	unitsAt := func(row int) int { return t.SiteOf(row).Resource(part.Owner).Units() }
	units := unitsAt(rows[len(rows)-1])
	rows = stats.Filter(rows, func(row int) bool { return unitsAt(row) == units })
	loads := throughputs(t)
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Or(cmp.Compare(loads[a], loads[b]), cmp.Compare(all[a], all[b])) })
	median := func(rows []int) reading {
		return reading{stats.Median(stats.Present(all, rows)), stats.Median(stats.Present(parts, rows))}
	}
	heaviest := func(rows []int) reading { return median(rows[int((1-heavyShare)*float64(len(rows))):]) }

	b := imbalance{part: part, heavy: heaviest(rows)}
	rising := stats.Filter(rows, func(row int) bool { return parts[row] < fullPart })
	if len(rising) == 0 {
		return imbalance{}, false // like a process that spins, whatever the load
	}
	high := heaviest(rising)
	lighter := stats.Filter(rising, func(row int) bool { return all[row] < variedLoad*high.all })
	low := median(lighter[len(lighter)/2:])
	varied := len(lighter) > 0
	if !varied {
		low = reading{}
	}
	slope := (high.part - low.part) / (high.all - low.all)
	b.ceiling = high.all + (1-high.part)/slope
	if !(slope > 0) || b.heavy.all > refuting*b.ceiling {
		return imbalance{}, false
	}
	if part.Field == models.BusiestHost {
		return b, b.ceiling <= hostCeiling && b.heavy.part >= readable
	}
	isLone := units > 1 && loneCore*b.ceiling*float64(units) <= 1
	return b, b.heavy.part >= packedCore && slope*high.all/high.part >= proportional && (isLone || varied && b.ceiling <= coreCeiling)
}

// throughputs ranks the rows by their requests, so that a backup is not taken for the heaviest load.
func throughputs(t *table.Table) []float64 {
	sums := make([]float64, len(t.Rows))
	for _, a := range t.Measures {
		for row, x := range t.Column(a) {
			if a.Field == models.Throughput && !math.IsNaN(x) {
				sums[row] += x
			}
		}
	}
	return sums
}
