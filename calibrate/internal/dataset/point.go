package dataset

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// A Point is a configuration to solve, and what its rows saw.
type Point struct {
	Rows     []int
	Settings []models.Setting
	Seen     map[models.Address]float64 // without a throughput that the settings give
	Flows    map[string]float64         // by workload, where known
	Thinking map[string]float64         // by workload: the share of its users who were, where known
}

// Value is NaN for what was not seen.
func (p *Point) Value(a models.Address) float64 {
	if x, ok := p.Seen[a]; ok {
		return x
	}
	return math.NaN()
}

// Flow is 0 where it is not known.
func (p *Point) Flow(workload string) float64 { return p.Flows[workload] }

// TotalFlow is that of all workloads.
func (p *Point) TotalFlow() (total float64) {
	for _, name := range slices.Sorted(maps.Keys(p.Flows)) { // rounding must not depend on the map's order
		total += p.Flows[name]
	}
	return total
}

// Setting is the number that the point gives a setting, or 0.
func (p *Point) Setting(a models.Address) float64 { return addr.Number(p.Settings, a) }

// Configurations lists the settings of each point.
func Configurations(points []Point) [][]models.Setting {
	return stats.Map(points, func(p Point) []models.Setting { return p.Settings })
}

// Point merges rows of one setup.
func (s *Sample) Point(rows []int) Point {
	p := Point{
		Rows: rows, Settings: slices.Clone(s.Setups[s.Rows[rows[0]].Setup].Settings),
		Seen: map[models.Address]float64{}, Flows: map[string]float64{}, Thinking: map[string]float64{},
	}
	for _, a := range s.Measures {
		if x := s.average(a, rows); a.Field.IsMeasure() && a.Field != models.Cost && a.Field != models.ThroughputPerCost && !math.IsNaN(x) {
			p.Seen[a] = x
		}
	}
	closed := false
	for i := range s.Site.Workloads {
		name := s.Site.Workloads[i].Name
		throughput := addr.Of(name, models.Throughput)
		if flow := stats.Or(p.Value(throughput), s.centre(stats.Present(s.Flows[name].ByRow, rows))); !math.IsNaN(flow) {
			p.Flows[name], p.Thinking[name] = flow, s.thinking(rows[len(rows)/2], name)
		}
		switch class := s.Class(rows[0], name); {
		case class == models.Transaction && s.Overloaded(rows[0], name):
			// An overloaded run has no steady state, but a backlog shows the capacity.
			p.Settings, closed = append(p.Settings, addr.Of(name, models.Jobs).Set(backlog)), true
			maps.DeleteFunc(p.Seen, func(a models.Address, _ float64) bool {
				return a.Field != models.Throughput && a.Field != models.Utilization && a.Field != models.Useful
			})
			p.Seen[throughput] = max(p.Value(throughput), s.leastCapacity(rows[0], name))
			continue
		case class == models.Transaction || s.Flows[name].ImpliesUsers:
			delete(p.Seen, throughput)
		default:
			closed = true
		}
		p.Settings = append(p.Settings, s.meanLoad(rows, name)...)
	}
	if !closed {
		delete(p.Seen, addr.Of("", models.Throughput))
	}
	return p
}

// Error is the standard error of the logarithm of what a point saw. Where its
// rows are too few to tell, it is NaN of intervals, and 0 of runs, which are taken as they came.
func (s *Sample) Error(p *Point, a models.Address) float64 {
	logs := stats.Map(stats.Filter(stats.Present(s.Column(a), p.Rows), stats.IsPositive), math.Log)
	scatter := math.NaN()
	if len(logs) > 2 {
		scatter = stat.StdDev(logs, nil) / math.Sqrt(float64(len(logs)-2)) // as wide as Student's t
	}
	switch {
	case !s.Series:
		return stats.Or(scatter, 0)
	case a.Field.IsPercentile() && len(p.Rows) > 2:
		return max(stats.Or(scatter, 0), s.percentileError(a, p.Rows))
	}
	return scatter
}

// FellBehind reports whether the point is of a run that was overloaded, that failed for its load, or in which nothing completed.
func (d *Data) FellBehind(p *Point) bool {
	return slices.Contains(d.Stalled, p.Rows[0]) ||
		slices.ContainsFunc(d.Site.Workloads, func(w models.Workload) bool {
			return d.Overloaded(p.Rows[0], w.Name) || d.failsUnderLoad(p.Rows, w.Name)
		})
}

// thinking is the share of the users who think, by Little's law; 0 if that is not known.
func (s *Sample) thinking(row int, workload string) float64 {
	cycles := s.FlowAt(row, workload) / s.Ran(row, workload, models.Users)
	stated, left := cycles*s.Ran(row, workload, models.Think), 1-cycles*s.At(row, workload, models.Response)
	if s.SiteOf(row).Workload(workload).Pace > 0 {
		return stats.Or(left, stated, 0)
	}
	return stats.Or(stated, left, 0)
}

// meanLoad is the workload's rate, jobs, or users and think, as far as the rows tell.
func (s *Sample) meanLoad(rows []int, workload string) (settings []models.Setting) {
	class := s.Class(rows[0], workload)
	fields := []models.Field{class.LoadField()}
	if class == models.Timesharing {
		fields = append(fields, models.Think)
	}
	for _, field := range fields {
		a := addr.Of(workload, field)
		if loads := slices.DeleteFunc(stats.Map(rows, func(row int) float64 { return s.LoadAt(row, a) }), math.IsNaN); len(loads) > 0 {
			settings = append(settings, a.Set(s.centre(loads)))
		}
	}
	return settings
}

// centre is the mean, for which the utilization law holds. For the runs of one workload,
// whose measures rise and fall together, it is the median, which a wild run does not move.
func (s *Sample) centre(values []float64) float64 {
	if !s.Series && len(s.Site.Workloads) == 1 {
		return stats.Median(values)
	}
	return stat.Mean(values, nil)
}

// average is a measure's centre over the rows; of a time in a series, that of all their requests.
func (s *Sample) average(a models.Address, rows []int) float64 {
	switch {
	case len(rows) < 2 || !addr.IsTime(a.Field) || !s.Series:
		return s.centre(stats.Present(s.Column(a), rows))
	case a.Field.IsPercentile():
		return s.pooledPercentile(a, rows)
	}
	return s.meanOverRequests(a, rows)
}

func (s *Sample) meanOverRequests(a models.Address, rows []int) float64 {
	column := s.Column(a)
	ceiling := stall * stats.Median(stats.Present(column, rows))
	var sum, total float64
	for _, row := range rows {
		if weight := stats.Or(s.FlowAt(row, a.Owner), 1); !math.IsNaN(column[row]) {
			sum, total = sum+weight*min(column[row], ceiling), total+weight
		}
	}
	return sum / total
}
