package ingest

import (
	"math"
	"slices"

	"github.com/headroom/headroom/ingest/internal/tally"
	"github.com/headroom/headroom/models"
)

// A chart is the tracks of several frames, by host and column.
type chart struct {
	frames  []*frame
	hosts   []string
	tracks  [][]track
	columns []models.Address
}

func (r *reader) newChart(frames []*frame) *chart {
	c := &chart{frames: frames, columns: slices.Clone(r.Observations.Measures)}
	for _, f := range frames {
		if f.host != "" && !slices.Contains(c.hosts, f.host) {
			c.hosts = append(c.hosts, f.host)
		}
	}
	for range max(len(c.hosts), 1) {
		c.tracks = append(c.tracks, make([]track, len(c.columns)))
	}
	for _, f := range frames {
		c.add(f)
	}
	for _, tracks := range c.tracks {
		for i := range tracks {
			tracks[i] = tracks[i].tidy()
		}
	}
	return c
}

func (c *chart) add(f *frame) {
	tracks := c.tracks[max(0, slices.Index(c.hosts, f.host))]
	for column, a := range c.columns {
		// A mean response time counts for as many requests as it is the mean of.
		weights := -1
		if a.Field == models.Response {
			weights = slices.Index(c.columns, models.Address{Owner: a.Owner, Field: models.Throughput})
		}
		for i := range f.rows {
			row := &f.rows[i]
			if x := value(row, column); !math.IsNaN(x) && row.Duration > 0 && !row.Time.IsZero() {
				tracks[column] = append(tracks[column], piece{spanOf(row), x, known(value(row, weights), 1), row})
			}
		}
	}
}

// lead is the track that sets the pace, over all hosts.
func (c *chart) lead() track {
	var best track
	bestRank := 0
	for column, a := range c.columns {
		var all track
		for _, tracks := range c.tracks {
			all = append(all, tracks[column]...)
		}
		if rank := c.rank(a); len(all) > 0 && rank > bestRank {
			best, bestRank = all, rank
		}
	}
	return best.tidy()
}

// rank prefers a processor's utilization, then any other, then a throughput.
func (c *chart) rank(a models.Address) int {
	switch {
	case a.Field == models.Utilization && slices.Contains(c.columns, models.Address{Owner: a.Owner, Field: models.Useful}):
		return 4
	case a.Field == models.Utilization:
		return 3
	case a.Field == models.Throughput:
		return 2
	}
	return 1
}

// fill gives a row the values that it lacks, and reports whether the chart has
// any measure for the span. The units of several hosts are pooled.
func (r *reader) fill(row *Observation, c *chart, span tally.Span) (found bool) {
	for column, a := range c.columns {
		units := slices.Index(c.columns, models.Address{Owner: a.Owner, Field: models.Count})
		var pooled mean
		for _, tracks := range c.tracks {
			x, from := tracks[column].over(span)
			if from == nil || a.Field.IsPercentile() && from.Duration < 0.8*span.Length() {
				continue // percentiles cannot be averaged
			}
			if row.Origin == "" {
				row.Origin = from.Origin
			}
			row.Settings = overlay(row.Settings, from.Settings)
			if column == units {
				pooled.add(x, 1)
			} else {
				pooled.add(x, known(value(from, units), 1))
			}
		}
		x := pooled.value()
		if column == units {
			x = pooled.total()
		}
		found = found || !math.IsNaN(x) && !a.Field.IsSetting()
		if math.IsNaN(value(row, column)) {
			r.putAt(row, a, x)
		}
	}
	return found
}

// pooledHosts lists the hosts that measured one resource at the same time.
func (c *chart) pooledHosts() (hosts []string) {
	for column := range c.columns {
		for i, mine := range c.tracks {
			for j, theirs := range c.tracks[:i] {
				if len(mine[column]) > 0 && len(theirs[column].within(mine[column].span())) > 0 {
					hosts = append(hosts, c.hosts[i], c.hosts[j])
					break
				}
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(hosts)))
}
