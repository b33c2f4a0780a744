package loadtest

import (
	"slices"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/record"
)

// Starts finds when runs began, which their reports do not say, in the output
// of date before each of them. That lets utilization be lined up with them.
type Starts struct{ latest time.Time }

// Watch notes a line that is nothing but an instant: that of date -Is, date -u or date +%s.
func (s *Starts) Watch(line string) {
	line = strings.TrimSpace(line)
	if t, ok := clock.Epoch(line); ok && len(line) == len("1700000000") {
		s.latest = t
	}
	if !strings.Contains(line, ":") {
		return
	}
	for _, layout := range []string{time.RFC3339Nano, "Mon Jan _2 15:04:05 UTC 2006", "Mon Jan _2 03:04:05 PM UTC 2006"} {
		if t, err := time.Parse(layout, line); err == nil {
			s.latest = t
		}
	}
}

// Take is the start of the run that begins here, or zero.
func (s *Starts) Take() time.Time {
	start := s.latest
	s.latest = time.Time{}
	return start
}

// SetClock keeps the times of a file's runs only if every run has one.
func SetClock(out *record.File) {
	untimed := func(run record.Run) bool { return run.Start.IsZero() || run.Duration == 0 }
	if len(out.Runs) > 0 && !slices.ContainsFunc(out.Runs, untimed) {
		out.Clock = record.Zoned
		_, out.Offset = out.Runs[0].Start.Zone()
		return
	}
	out.Clock = record.NoClock
	for i := range out.Runs {
		out.Runs[i].Start = time.Time{}
	}
}
