package accesslog

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/record"
)

// secondsIn is the length of a unit, or 0 for "".
func secondsIn(unit string) (float64, error) {
	switch strings.ToLower(unit) {
	case "":
		return 0, nil
	case "s":
		return 1, nil
	case "ms":
		return 1e-3, nil
	case "us", "µs", "μs":
		return 1e-6, nil
	case "ns":
		return 1e-9, nil
	}
	return 0, fmt.Errorf("unknown time_unit %q; use s, ms, us or ns", unit)
}

func unitName(seconds float64) string {
	return map[float64]string{1: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}[seconds]
}

// duration reads a response time in the given unit, unless it has its own. The
// times of several upstream servers, as in "0.1, 0.2 : 0.3", are added up.
func duration(text string, unit float64) float64 {
	x, rest := decimal(text)
	switch {
	case rest == "":
		return x * unit
	case rest[0] == ',' || strings.HasPrefix(rest, " :"):
		if more := duration(strings.TrimLeft(rest, ",: "), unit); more > 0 {
			return x*unit + more
		}
		return x * unit
	case rest[0] == 'e' || rest[0] == 'E':
		return record.Number(text) * unit
	}
	if d, err := time.ParseDuration(strings.Replace(text, " ", "", 1)); err == nil && d >= 0 {
		return d.Seconds()
	}
	return math.NaN()
}

// decimal reads the unsigned number that text starts with, or gives NaN. It is
// several times as fast as strconv, and right to the last digit or two.
func decimal(text string) (x float64, rest string) {
	whole, n := digits(text)
	switch {
	case n == 0:
		return math.NaN(), ""
	case n == len(text) || text[n] != '.':
		return float64(whole), text[n:]
	}
	fraction, places := digits(text[n+1:])
	if rest = text[n+1+places:]; places == mostDigits {
		rest = strings.TrimLeft(rest, "0123456789")
	}
	scale := math.Pow10(places)
	return (float64(whole)*scale + float64(fraction)) / scale, rest
}

// mostDigits fit a uint64.
const mostDigits = 19

// digits reads the digits that text starts with, and counts them.
func digits(text string) (x uint64, n int) {
	for ; n < min(len(text), mostDigits) && text[n]-'0' <= 9; n++ {
		x = 10*x + uint64(text[n]-'0')
	}
	return x, n
}
