package clock

import "time"

// A Hand follows a clock that shows no date through the days.
type Hand struct {
	shown, elapsed time.Duration
	season         season
}

// Advance moves to the time of day, and returns the time since the first
// midnight. That goes back only if the clock was set back, by an hour at most.
func (h *Hand) Advance(to time.Duration) time.Duration {
	step := to - h.shown
	switch {
	case step >= -time.Hour:
	case h.shown/time.Hour == 12 && to/time.Hour == 1: // a 12-hour clock without AM and PM
		step += 12 * time.Hour
	default:
		step += 24 * time.Hour
	}
	h.shown, h.elapsed = to, h.elapsed+step
	return h.elapsed
}

// Rewind counts from midnight again, for a new date.
func (h *Hand) Rewind() { h.shown, h.elapsed = 0, 0 }

// A season notices summer time begin or end in a clock that is read at a steady pace.
type season struct {
	started     bool
	shown, pace time.Duration
	ahead       time.Duration // of what the clock would show, had it not been changed
}

// follow takes the next time of day. Clocks are changed at night, on the hour, by an hour.
func (s *season) follow(to time.Duration) {
	const slack = 3 * time.Second // readings are late or early by that much
	step := (to-s.shown+25*time.Hour)%(24*time.Hour) - time.Hour
	jump := step - s.pace
	isDue := s.pace > 0 && to < 5*time.Hour && s.shown%time.Hour+s.pace+slack >= time.Hour
	switch {
	case isDue && (jump.Abs()-time.Hour).Abs() <= slack:
		s.ahead += jump.Round(time.Hour)
	case s.started && step > 0:
		s.pace = step
	}
	s.started, s.shown = true, to
}
