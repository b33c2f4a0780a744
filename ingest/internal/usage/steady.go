package usage

import (
	"cmp"
	"time"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/record"
)

// Steady is the [Log] of a tool that reports at a fixed interval which it does
// not state. A file may hold several runs of it.
type Steady struct {
	Log
	// SinceBoot says that the first report of a run covers the time since boot.
	SinceBoot bool
	// ForTimes says what to record with to get times; "" selects -t.
	ForTimes string

	hand     clock.Hand
	reports  int // in this run
	from     int // its first sample
	previous time.Duration
	steps    []time.Duration
	untimed  bool
	disks    []string // seen in this run
}

// NewRun ends the run, giving its samples the usual time between its reports:
// single steps are off by up to a second, as the stamps are rounded.
func (s *Steady) NewRun() {
	usual := record.Median(s.steps).Seconds()
	for i := s.from; i < len(s.Samples); i++ {
		s.Samples[i].Duration = usual
	}
	s.reports, s.from, s.steps, s.disks = 0, len(s.Samples), s.steps[:0], nil
}

// NewDay starts a run whose stamps may lack the date that it began on.
func (s *Steady) NewDay(date clock.Date) {
	s.NewRun()
	if !date.IsZero() {
		s.hand.Rewind()
		s.Calendar.Turn(date, len(s.Samples))
	}
}

// OffBeat reports whether a report at that time would break the run's rhythm.
func (s *Steady) OffBeat(stamp clock.Stamp) bool {
	return len(s.steps) > 0 && (s.stepTo(stamp)-s.steps[len(s.steps)-1]).Abs() > time.Second
}

func (s *Steady) stepTo(stamp clock.Stamp) time.Duration {
	const day = 24 * time.Hour
	return (stamp.Time - s.previous + day) % day
}

// Add takes in the next report. Its stamp is nil if it has none.
func (s *Steady) Add(r *Report, stamp *clock.Stamp) error {
	s.reports++
	if !s.ListsIdleDisks {
		s.addIdleDisks(r)
	}
	end := record.FirstDay()
	if stamp != nil {
		end = s.Place(*stamp, &s.hand)
		switch step := s.stepTo(*stamp); {
		case s.reports == 1:
		case step == 0: // two reports within a second are still two
			end = end.Add(time.Second / 2)
		default:
			s.steps = append(s.steps, step)
		}
		s.previous = stamp.Time
	}
	if s.SinceBoot && s.reports == 1 {
		s.Notef("rows-left-out", "the first report of a run is left out, as it usually covers the time since boot")
		return nil
	}
	s.untimed = s.untimed || stamp == nil
	return s.Log.Add(r, end, 0)
}

// addIdleDisks puts back the disks that a report leaves out because they had no work.
func (s *Steady) addIdleDisks(r *Report) {
	absent := make(map[string]bool, len(s.disks))
	for _, name := range s.disks {
		absent[name] = true
	}
	for _, d := range r.devices {
		if _, known := absent[d.Name]; !known {
			s.disks = append(s.disks, d.Name)
		}
		absent[d.Name] = false
	}
	for _, name := range s.disks {
		if absent[name] {
			r.AddDevice(name, 0)
			s.Notef("assumed-layout", "a disk that is missing from a report counts as idle, since iostat -z leaves such disks out")
		}
	}
}

// Close ends the last run. The advice is what to do if there are no samples.
func (s *Steady) Close(advice string) {
	s.NewRun()
	if !s.untimed {
		s.Log.Close(advice)
		return
	}
	s.Clock = record.NoClock
	for i := range s.Samples {
		s.Samples[i].End, s.Samples[i].Duration = time.Time{}, 0
	}
	s.Notef("limited-recording", "the reports have no times, so they cannot be lined up with requests; record with %s", cmp.Or(s.ForTimes, "-t"))
	s.check(advice)
}
