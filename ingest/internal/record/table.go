package record

import (
	"slices"
	"time"

	"github.com/headroom/headroom/models"
)

// A Table is measurements that already have addresses.
type Table struct {
	Measures []models.Address // the columns of every row's Values
	Rows     []Row
}

// A Row is an interval, or a run if its End is zero.
type Row struct {
	Line     int
	End      time.Time
	Duration float64 // 0 if not known
	Settings []models.Setting
	Values   []float64
	Labels   []Label
}

// A Label is something that a file says of a run besides its settings, and that
// may tell it from the runs of another system: a column of text, or a URL.
type Label struct {
	Name, Text string
	Private    bool // the text is never shown
}

// InferDurations takes each row to start at the time before its own, unless that
// is so long ago that rows must be missing.
func InferDurations(rows []Row) {
	var ends []time.Time
	for _, row := range rows {
		if !row.End.IsZero() {
			ends = append(ends, row.End)
		}
	}
	slices.SortFunc(ends, time.Time.Compare)
	if ends = slices.CompactFunc(ends, time.Time.Equal); len(ends) < 2 {
		return
	}
	steps := make([]float64, len(ends)-1)
	for i := range steps {
		steps[i] = ends[i+1].Sub(ends[i]).Seconds()
	}
	usual := Median(steps)
	for i := range rows {
		if at, found := slices.BinarySearchFunc(ends, rows[i].End, time.Time.Compare); found {
			if rows[i].Duration = usual; at > 0 && steps[at-1] < 1.9*usual {
				rows[i].Duration = steps[at-1]
			}
		}
	}
}
