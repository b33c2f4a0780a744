package dataset

import (
	"errors"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/models"
)

// A Sample is the rows of a table that a fit may use, with each workload's throughput.
type Sample struct {
	*table.Table
	Kept   []int           // the rows; never empty
	Series bool            // they are intervals of a system's life, not the runs of a test
	Flows  map[string]Flow // by workload
}

// A Flow is a workload's completions per second.
type Flow struct {
	ByRow  []float64 // nil if nothing tells
	Source Source

	// ImpliesUsers says that the users were not counted, but must have changed
	// from one interval to the next. Little's law then gives them.
	ImpliesUsers bool
}

// A Source says where a flow comes from.
type Source uint8

// The sources.
const (
	Counted Source = iota // its own column, if there is any
	Shared                // the total throughput, in the proportion of the site's rates
	Assumed               // the site's rate, in every row
)

// IsSeries reports whether a table's rows are intervals, and enough of them for statistics.
func IsSeries(t *table.Table) bool {
	timed := !slices.ContainsFunc(t.Rows, func(r table.Row) bool { return r.Time.IsZero() })
	return timed && len(t.Rows) >= fewestIntervals || len(t.Rows) > mostRuns && len(t.Loads) == 0
}

// newSample keeps all runs, and the intervals that have every flow.
func newSample(t *table.Table, rows []int) (*Sample, error) {
	s := &Sample{Table: t, Kept: rows, Series: IsSeries(t), Flows: map[string]Flow{}}
	for i := range t.Site.Workloads {
		s.Flows[t.Site.Workloads[i].Name] = s.findFlow(&t.Site.Workloads[i])
	}
	for _, flow := range s.Flows {
		if s.Series && flow.ByRow != nil {
			s.Kept = stats.Filter(s.Kept, func(row int) bool { return !math.IsNaN(flow.ByRow[row]) })
		}
	}
	if len(s.Kept) == 0 {
		return nil, errors.New("no interval has the throughput of every workload; measure them over the same period")
	}
	return s, nil
}

func (s *Sample) findFlow(w *models.Workload) Flow {
	switch own, share := s.Column(addr.Of(w.Name, models.Throughput)), statedShare(s.Site, w); {
	case own != nil:
		return Flow{ByRow: own, ImpliesUsers: s.impliesUsers(w, stats.Present(own, s.Kept))}
	case s.Has(w.Name, models.Rate):
		return Flow{ByRow: s.Column(addr.Of(w.Name, models.Rate))}
	case s.ClassOf(w.Name) != models.Transaction:
	case s.Has("", models.Throughput) && share > 0:
		return Flow{ByRow: stats.Map(s.Column(addr.Of("", models.Throughput)), func(x float64) float64 { return share * x }), Source: Shared}
	case !slices.Contains(s.Site.Unknown, addr.Of(w.Name, models.Rate)):
		return Flow{ByRow: stats.Map(s.All(), func(row int) float64 { return s.Ran(row, w.Name, models.Rate) }), Source: Assumed}
	}
	return Flow{}
}

// statedShare is the workload's part of the site's rates, or 0 if some workload has none.
func statedShare(site *models.Site, w *models.Workload) float64 {
	var total float64
	for i := range site.Workloads {
		other := &site.Workloads[i]
		if other.Class != models.Transaction || other.Rate == 0 {
			return 0
		}
		total += other.Rate
	}
	return w.Rate / total
}

func (s *Sample) impliesUsers(w *models.Workload, throughputs []float64) bool {
	if !s.Series || w.Class != models.Timesharing || w.Think == 0 || s.Has(w.Name, models.Users) {
		return false
	}
	return slices.Contains(s.Site.Unknown, addr.Of(w.Name, models.Users)) ||
		stats.Quantile(throughputs, 0.9) > userSwing*stats.Quantile(throughputs, 0.1)
}

// ClassOf says how a workload's jobs arrived.
func (s *Sample) ClassOf(workload string) models.Class { return s.Class(s.Kept[0], workload) }

// Closed reports whether the workload's throughput was the outcome of its users or jobs.
func (s *Sample) Closed(workload string) bool {
	return s.ClassOf(workload) != models.Transaction && !s.Flows[workload].ImpliesUsers
}

// Tested is the population of a load test: runs of one closed workload with a throughput.
func (s *Sample) Tested() (population models.Address, ok bool) {
	name := s.Site.Workloads[0].Name
	population = addr.Of(name, s.ClassOf(name).LoadField())
	return population, !s.Series && len(s.Site.Workloads) == 1 && s.Closed(name) &&
		s.Has(name, models.Throughput) && len(stats.Present(s.Column(population), s.Kept)) == len(s.Kept)
}

// FlowAt is NaN where the flow is not known.
func (s *Sample) FlowAt(row int, workload string) float64 {
	if column := s.Flows[workload].ByRow; column != nil {
		return column[row]
	}
	return math.NaN()
}

// LoadAt is the value of rate, users, jobs or think in a row, or NaN.
func (s *Sample) LoadAt(row int, a models.Address) float64 {
	switch flow := s.FlowAt(row, a.Owner); {
	case a.Field == models.Rate && !math.IsNaN(flow):
		return flow
	case a.Field == models.Users && s.Flows[a.Owner].ImpliesUsers:
		return flow * (s.Ran(row, a.Owner, models.Think) + stats.Or(s.At(row, a.Owner, models.Response), 0))
	}
	return s.At(row, a.Owner, a.Field)
}

// FitsRate reports whether a series leaves some workload's rate to be fitted.
func (s *Sample) FitsRate() bool {
	return s.Series && slices.ContainsFunc(s.Site.Unknown, func(a models.Address) bool {
		return a.Field == models.Rate && s.Flows[a.Owner].ByRow == nil
	})
}

// Idle reports whether the workload completed nothing in any row.
func (s *Sample) Idle(workload string) bool {
	flow := s.Flows[workload].ByRow
	return flow != nil && !slices.ContainsFunc(s.Kept, func(row int) bool { return flow[row] != 0 })
}

// Timed reports whether the measurements depend on the workload's response time.
func (s *Sample) Timed(workload string) bool {
	return s.Closed(workload) || s.Has("", models.Response) || slices.ContainsFunc(s.Measures, func(a models.Address) bool {
		return a.Owner == workload && (addr.IsTime(a.Field) || a.Field == models.Active)
	})
}

// Metered reports whether some column says how busy a resource was. It may be nil.
func (s *Sample) Metered(r *models.Resource) bool {
	return r != nil && r.Kind != models.Delay && (s.Has(r.Name, models.Utilization) || s.Has(r.Name, models.Useful))
}

// Watched reports whether anything at all was measured of it.
func (s *Sample) Watched(r *models.Resource) bool {
	return s.Metered(r) || r != nil && s.Has(r.Name, models.Queue)
}
