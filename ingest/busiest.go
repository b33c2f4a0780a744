package ingest

import (
	"math"
	"slices"

	"github.com/headroom/headroom/ingest/internal/tally"
	"github.com/headroom/headroom/models"
)

// fillBusiest gives a row what the mean over pooled hosts hides: how busy the busiest
// of them was, and the busiest core of any.
func (p *panel) fillBusiest(f *frame, row *Observation, span tally.Span) {
	if len(p.hosts) < 2 {
		return
	}
	for _, a := range p.columns {
		if a.Field != models.Count {
			continue
		}
		var hosts, cores []float64
		for _, ofHost := range p.series {
			over := func(field models.Field) float64 {
				column := slices.Index(p.columns, models.Address{Owner: a.Owner, Field: field})
				if column < 0 {
					return math.NaN()
				}
				x, _ := ofHost[column].over(span)
				return x
			}
			if busy := over(models.Utilization); !math.IsNaN(busy) {
				busy = min(busy+known(over(models.Stolen), 0), 1)
				hosts, cores = append(hosts, busy), append(cores, over(models.BusiestCore))
			}
		}
		if len(hosts) < 2 {
			continue
		}
		f.putMissing(row, models.Address{Owner: a.Owner, Field: models.BusiestHost}, slices.Max(hosts))
		if cores = slices.DeleteFunc(cores, math.IsNaN); len(cores) > 0 {
			f.putMissing(row, models.Address{Owner: a.Owner, Field: models.BusiestCore}, slices.Max(cores))
		}
	}
}
