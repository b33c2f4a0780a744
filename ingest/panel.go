package ingest

import (
	"math"
	"slices"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/tally"
	"github.com/headroom/headroom/models"
)

// A panel is the time series of several frames, by host and column.
type panel struct {
	frames  []*frame
	hosts   []string
	series  [][]series
	columns []models.Address
	sizes   map[models.Address]series // those that rows have as settings, and not in a column

	hasMeasures bool // and not only settings, such as a number of processors
}

// newPanel takes the columns of a dataset.
func newPanel(frames []*frame, columns []models.Address) *panel {
	p := &panel{frames: frames, columns: columns, sizes: map[models.Address]series{}}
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
	for a, s := range p.sizes {
		p.sizes[a] = s.tidy()
	}
	for _, ofHost := range p.series {
		p.weighBySize(ofHost)
	}
	return p
}

// weighBySize lets a share count for as many units as it is a share of, where they change over time.
func (p *panel) weighBySize(ofHost []series) {
	for column, a := range p.columns {
		if !record.IsShare(a.Field) {
			continue
		}
		first := func(fields ...models.Field) series {
			for _, f := range fields {
				if s := p.sizes[sibling(a, f)]; s != nil {
					return s
				}
				if at := slices.Index(p.columns, sibling(a, f)); at >= 0 {
					return ofHost[at]
				}
			}
			return nil
		}
		for _, size := range [...]series{first(models.Replicas), first(models.Quota, models.Request, models.Count)} {
			if !slices.ContainsFunc(size, func(v interval) bool { return v.value != size[0].value }) {
				continue
			}
			for i, v := range ofHost[column] {
				units, _ := size.over(v.Span)
				ofHost[column][i].weight *= known(units, 1)
			}
		}
	}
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
	for i := range f.rows {
		row := &f.rows[i]
		for _, s := range row.Settings {
			if isSize(s.Address) && s.Operation == models.Assign && row.Duration > 0 && !row.Time.IsZero() {
				p.sizes[s.Address] = append(p.sizes[s.Address], interval{spanOf(row), s.Value.Number, 1, 1, row})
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
	case a.Field == models.Utilization, a.Field == models.Busy:
		return 3
	case a.Field == models.Throughput:
		return 2
	}
	return 1
}

// fill gives a row of f the values that it lacks, and reports whether the panel has
// any measure for the span. The units of several hosts are pooled, unless they are replicas.
func (p *panel) fill(f *frame, row *Observation, span tally.Span) (found bool) {
	const whole = 0.8     // of the span, which one interval must cover to give it a percentile; by judgement
	var last *Observation // that gave its settings
	own := len(row.Settings)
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
			if middle.row != last {
				row.Settings, last = overlay(row.Settings, middle.row.Settings), middle.row
			}
			if isSize(a) {
				pooled.add(x, 1)
			} else {
				pooled.add(x, middle.units)
			}
		}
		x := pooled.value()
		if a.Field == models.Replicas || a.Field == models.Count && !p.hasReplicas(a) {
			x = pooled.total()
		}
		if !math.IsNaN(x) {
			found = found || !a.Field.IsSetting() || !p.hasMeasures
			f.putMissing(row, a, x)
		}
	}
	row.Settings = slices.Clone(row.Settings)
	for i, s := range row.Settings[own:] {
		if x, middle := p.sizes[s.Address].over(span); middle != nil {
			row.Settings[own+i] = s.Address.Set(x)
		}
	}
	return found
}

// hasReplicas reports whether the owner of an address has a column of them.
func (p *panel) hasReplicas(a models.Address) bool {
	return slices.Contains(p.columns, sibling(a, models.Replicas))
}

// pooledHosts lists the hosts that measured one resource at the same time, and are not its replicas.
func (p *panel) pooledHosts() (hosts []string) {
	for column, a := range p.columns {
		if p.hasReplicas(a) {
			continue
		}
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
