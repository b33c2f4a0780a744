package calibrate

import "github.com/headroom/headroom/calibrate/internal/period"

// A BusyPeriod says which intervals a load that is left to calibration is taken from:
//
//   - "" or "auto": the 95th percentile of the load or, where that is higher, the peak of every day or week
//   - "peak": the highest, even if it came only once
//   - a percentile, such as "p99"
//   - a time of day, such as "09:00..11:00" in UTC or "09:00..11:00 Europe/Oslo"
//   - two RFC 3339 times, as START..END
type BusyPeriod string

// ParseBusyPeriod checks that a text is one of those.
func ParseBusyPeriod(text string) (BusyPeriod, error) {
	_, err := period.Parse(text)
	return BusyPeriod(text), err
}

// IsDated reports whether the period is one stretch of time, which no other measurements have.
func (p BusyPeriod) IsDated() bool {
	choice, err := period.Parse(string(p))
	return err == nil && choice.IsDated()
}
