package ingest

import (
	"math"
	"slices"

	"github.com/headroom/headroom/ingest/internal/tally"
	"github.com/headroom/headroom/models"
)

// A panel is the time series of several frames, by host and column.
type panel struct {
	frames  []*frame
	hosts   []string
	series  [][]series
	columns []models.Address

	hasMeasures bool // and not only settings, such as a number of processors
}

// newPanel takes the columns of a dataset.
func newPanel(frames []*frame, columns []models.Address) *panel {
	p := &panel{frames: frames, columns: columns}
	for _, f := range frames {
		if f.host != "" {
			p.hosts = union(p.hosts, f.host)
		}
	}
	for range max(len(p.hosts), 1) {
		p.series = append(p.series, make([]series, len(columns)))
	}
	for _, f := range frames {
		p.add(f)
	}
	for _, ofHost := range p.series {
		for i := range ofHost {
			ofHost[i] = ofHost[i].tidy()
		}
	}
	return p
}

func (p *panel) add(f *frame) {
	ofHost := p.series[max(0, slices.Index(p.hosts, f.host))]
	for column, a := range f.columns {
		p.hasMeasures = p.hasMeasures || !a.Field.IsSetting()
		// A mean response time counts for as many requests as it is the mean of.
		weights, units := -1, f.column(a.Owner, models.Count)
		if a.Field == models.Response {
			weights = f.column(a.Owner, models.Throughput)
		}
		s := &ofHost[slices.Index(p.columns, a)]
		*s = slices.Grow(*s, len(f.rows))
		for i := range f.rows {
			row := &f.rows[i]
			if x := value(row, column); !math.IsNaN(x) && row.Duration > 0 && !row.Time.IsZero() {
				*s = append(*s, interval{spanOf(row), x, known(value(row, weights), 1), known(value(row, units), 1), row})
			}
		}
	}
}

// lead is the series whose intervals the others are put on, over all hosts.
func (p *panel) lead() series {
	var best series
	bestRank := 0
	for column, a := range p.columns {
		if rank := p.rank(a); rank > bestRank {
			var all series
			for _, ofHost := range p.series {
				all = append(all, ofHost[column]...)
			}
			if len(all) > 0 {
				best, bestRank = all, rank
			}
		}
	}
	return best.tidy()
}

// rank prefers a processor's utilization, then any other, then a throughput.
func (p *panel) rank(a models.Address) int {
	switch {
	case a.Field == models.Utilization && slices.Contains(p.columns, models.Address{Owner: a.Owner, Field: models.Useful}):
		return 4
	case a.Field == models.Utilization:
		return 3
	case a.Field == models.Throughput:
		return 2
	}
	return 1
}

// fill gives a row of f the values that it lacks, and reports whether the panel has
// any measure for the span. The units of several hosts are pooled.
func (p *panel) fill(f *frame, row *Observation, span tally.Span) (found bool) {
	const whole = 0.8 // of the span, which one interval must cover to give it a percentile; by judgement
	p.fillBusiest(f, row, span)
	for column, a := range p.columns {
		var pooled mean
		for _, ofHost := range p.series {
			x, middle := ofHost[column].over(span)
			if middle == nil || a.Field.IsPercentile() && middle.row.Duration < whole*span.Length() {
				continue // percentiles cannot be averaged
			}
			if row.Origin == "" {
				row.Origin = middle.row.Origin
			}
			row.Settings = overlay(row.Settings, middle.row.Settings)
			if a.Field == models.Count {
				pooled.add(x, 1)
			} else {
				pooled.add(x, middle.units)
			}
		}
		x := pooled.value()
		if a.Field == models.Count {
			x = pooled.total()
		}
		if !math.IsNaN(x) {
			found = found || !a.Field.IsSetting() || !p.hasMeasures
			f.putMissing(row, a, x)
		}
	}
	return found
}

// pooledHosts lists the hosts that measured one resource at the same time.
func (p *panel) pooledHosts() (hosts []string) {
	for column := range p.columns {
		for i, mine := range p.series {
			for j, theirs := range p.series[:i] {
				if len(mine[column]) > 0 && len(theirs[column].within(mine[column].span())) > 0 {
					hosts = append(hosts, p.hosts[i], p.hosts[j])
					break
				}
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(hosts)))
}
