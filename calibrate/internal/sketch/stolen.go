package sketch

import (
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// withStolenTime counts stolen time as busy. A processor loses time to a hypervisor only
// while it has work, so it is full when the two add up to 100%. What is stolen in
// proportion to the requests then joins their demands, and the rest the background.
func withStolenTime(seen *ingest.Observations) *ingest.Observations {
	for stolen, a := range seen.Measures {
		busy := seen.Column(addr.Of(a.Owner, models.Utilization))
		if a.Field != models.Stolen || busy < 0 {
			continue
		}
		changed := *seen
		changed.Rows = stats.Map(seen.Rows, func(row ingest.Observation) ingest.Observation {
			row.Values = slices.Clone(row.Values)
			row.Values[busy] += stats.Or(row.Values[stolen], 0)
			return row
		})
		seen = &changed
	}
	return seen
}
