package dataset

import (
	"encoding/binary"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// group gathers the rows of each point, by setup and then from the lightest load.
// Repeated runs come together, and neighbouring loads too if there are many.
func (d *Data) group(rows []int) (groups [][]int) {
	most := mostPoints
	if d.Effort.Dear() {
		most = mostIfDear
	}
	levels := min(mostLevels, most)
	if d.Series && !slices.ContainsFunc(d.Measures, func(a models.Address) bool { return a.Field == models.Utilization && !d.Regressed(a) }) {
		levels = loadLevels
	}
	few := !d.Series && len(d.Repeats(rows)) <= most
	bySetup := make([][]int, len(d.Setups))
	for _, row := range slices.SortedFunc(slices.Values(rows), byColumn(d.Load)) {
		bySetup[d.Rows[row].Setup] = append(bySetup[d.Rows[row].Setup], row)
	}
	for _, same := range stats.Thin(stats.Filter(bySetup, func(rows []int) bool { return rows != nil }), most) {
		parts := max(levels*len(same)/len(rows), 1)
		if !d.Series && !few {
			parts = min(max(most*len(same)/len(rows), 1), levels)
		} else if few {
			parts = levels
		}
		groups = append(groups, d.split(same, parts)...)
	}
	return groups
}

// Repeats gathers the runs that had the same setup and loads, in the order of their first.
func (s *Sample) Repeats(rows []int) (groups [][]int) {
	index := map[string]int{}
	for _, row := range rows {
		key := binary.AppendUvarint(nil, uint64(s.Rows[row].Setup))
		for i := range s.Site.Workloads {
			name := s.Site.Workloads[i].Name
			for _, field := range []models.Field{s.Class(row, name).LoadField(), models.Think} {
				key = binary.AppendUvarint(key, math.Float64bits(stats.Or(s.LoadAt(row, addr.Of(name, field)), -1)))
			}
		}
		k, seen := index[string(key)]
		if !seen {
			k, index[string(key)], groups = len(groups), len(groups), append(groups, nil)
		}
		groups[k] = append(groups[k], row)
	}
	return groups
}

// split divides the rows into levels of load, and those further by their mix.
func (d *Data) split(rows []int, parts int) [][]int {
	if !d.Series {
		if repeats := d.Repeats(rows); len(repeats) <= parts {
			return repeats
		}
		if len(d.Site.Workloads) == 1 {
			return bin(rows, d.Load, parts)
		}
	}
	levels := min(parts, len(rows))
	if len(d.Site.Workloads) > 1 && parts < len(rows) {
		levels = min(parts, loadLevels)
	}
	groups := divide(rows, d.Load, levels)
	for 2*len(groups) <= min(parts, len(rows)) {
		var halves [][]int
		for _, group := range groups {
			halves = append(halves, divide(group, d.widestFlow(group), min(len(group), 2))...)
		}
		groups = halves
	}
	return groups
}

// bin cuts rows that are sorted by a column into at most so many parts, each within one ratio.
// A curve bends on that scale, so its light loads stay apart.
func bin(rows []int, by []float64, parts int) (groups [][]int) {
	for ratio := 1.01; groups == nil || len(groups) > parts; ratio *= math.Pow(ratio, 0.25) {
		groups = nil
		for first, i := 0, 1; i <= len(rows); i++ {
			if i == len(rows) || by[rows[first]] > 0 && by[rows[i]] > ratio*by[rows[first]] {
				groups, first = append(groups, rows[first:i]), i
			}
		}
	}
	return groups
}

// divide sorts the rows by a column, and cuts them into equal parts.
func divide(rows []int, by []float64, parts int) [][]int {
	rows = slices.SortedFunc(slices.Values(rows), byColumn(by))
	groups := make([][]int, parts)
	for k := range groups {
		groups[k] = rows[k*len(rows)/parts : (k+1)*len(rows)/parts]
	}
	return groups
}

// widestFlow is the flow that varies most among the rows.
func (d *Data) widestFlow(rows []int) []float64 {
	widest, most := d.Load, 0.0
	for i := range d.Site.Workloads {
		flow := d.Flows[d.Site.Workloads[i].Name].ByRow
		if mean, deviation := stat.MeanStdDev(stats.Present(flow, rows), nil); deviation/mean > most {
			widest, most = flow, deviation/mean
		}
	}
	return widest
}
