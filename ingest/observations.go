package ingest

import (
	"slices"
	"time"

	"github.com/headroom/headroom/ingest/internal/tally"
	"github.com/headroom/headroom/models"
)

// Observations is the native table, which every format is turned into.
//
// If a site was given, its addresses are resolved against that site. Otherwise
// they are as the files have them: an Owner may be "", and the processor is cpu.
type Observations struct {
	Measures []models.Address // the columns of every row's Values
	Rows     []Observation

	// Routes are the workloads that requests were grouped into for want of a site.
	Routes []Route

	Graph *Graph // nil without traces of successful requests, or metrics of the calls between services
}

// An Observation is one interval of a system's life, or one run of a test.
type Observation struct {
	Origin   string    // file:line, for messages
	Time     time.Time // the end of an interval; zero for a run
	Duration float64   // seconds; 0 if not known

	// Settings say what was run: from a column, else the source's Set, else the
	// file itself. What they leave out is as in the site. Rows may share them.
	Settings []models.Setting

	Values []float64 // what was seen, by column; NaN where it was not

	log  *log       // that has its requests, or nil
	span tally.Span // where they are in that
}

// IsLogged reports whether the row comes from a log of a workload's single requests.
func (o *Observation) IsLogged(workload string) bool { return o.stream(workload) >= 0 }

func (o *Observation) stream(workload string) int {
	if o.log == nil {
		return -1
	}
	return slices.IndexFunc(o.log.streams, func(s stream) bool { return s.owner == workload })
}

// Percentile is one of the response times of all requests that were logged in some rows,
// to within 1%. It is NaN if they are too few for any to lie above it.
func (o *Observations) Percentile(a models.Address, rows []int) float64 {
	pool := tally.NewPool()
	for _, i := range rows {
		if row := &o.Rows[i]; row.IsLogged(a.Owner) {
			pool.Add(row.log.series, row.span, row.log.streams[row.stream(a.Owner)].class)
		}
	}
	return pool.Percentile(a.Field.Level())
}

// A Route is a workload found in a log, and the pattern that finds it again.
type Route struct {
	Workload string
	Match    string
}

// Column is the index of a measure in every row's Values, or -1.
func (o *Observations) Column(a models.Address) int { return slices.Index(o.Measures, a) }
