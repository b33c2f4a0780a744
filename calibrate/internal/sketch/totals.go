package sketch

import (
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// totals reads the measures of all requests together, since the users of a load
// test send requests of every kind.
type totals struct {
	*ingest.Observations
	parts []string // the named workloads
}

func newTotals(seen *ingest.Observations) totals {
	t := totals{Observations: withProcessor(seen)}
	for _, a := range seen.Measures {
		if (a.Field == models.Throughput || a.Field == models.Response) && a.Owner != "" && !slices.Contains(t.parts, a.Owner) {
			t.parts = append(t.parts, a.Owner)
		}
	}
	return t
}

// cell is NaN where there is none.
func (t totals) cell(row int, owner string, f models.Field) float64 {
	if j := t.Column(addr.Of(owner, f)); j >= 0 {
		return t.Rows[row].Values[j]
	}
	return math.NaN()
}

// at is the site's own column, or else is put together from the parts.
func (t totals) at(row int, f models.Field) float64 {
	if x := t.cell(row, "", f); !math.IsNaN(x) {
		return x
	}
	if j := slices.IndexFunc(t.Measures, func(a models.Address) bool { return a.Field == f && a.Owner != "" }); j >= 0 && len(t.parts) <= 1 {
		return t.Rows[row].Values[j]
	}
	sum, flow := math.NaN(), 0.0
	for _, part := range t.parts {
		switch x, own := t.cell(row, part, models.Throughput), t.cell(row, part, f); {
		case f == models.Response && x > 0:
			if math.IsNaN(own) {
				return own
			}
			sum, flow = stats.Or(sum, 0)+x*own, flow+x
		case (f == models.Throughput || f == models.Failures) && !math.IsNaN(own):
			sum, flow = stats.Or(sum, 0)+own, 1
		}
	}
	return sum / flow
}
