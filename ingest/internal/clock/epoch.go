package clock

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/record"
)

// Unix reads the seconds since 1970, or thousandths, millionths or billionths of
// them, to the microsecond. Their size tells the unit for any time from 1973 to 2255.
func Unix(x float64) (time.Time, bool) {
	for _, microseconds := range [...]float64{1e6, 1e3, 1, 1e-3} {
		if at := x * microseconds; at >= 1e14 && at < 9e15 {
			return time.UnixMicro(int64(math.Round(at))).UTC(), true
		}
	}
	return time.Time{}, false
}

// Epoch reads a [Unix] time that is written out: a spreadsheet's 1.71138E+12 has lost its digits.
func Epoch(text string) (time.Time, bool) {
	if text = strings.TrimSpace(text); strings.Trim(text, "0123456789.") != "" {
		return time.Time{}, false
	}
	return Unix(record.Number(text))
}

// Count reads an [Epoch], or else a number of units too small to be one, as in
// a file whose times were made to count from its start.
func Count(text string, unit time.Duration) (time.Time, bool) {
	if t, ok := Epoch(text); ok {
		return t, true
	}
	n, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64)
	return time.Unix(0, 0).UTC().Add(time.Duration(n) * unit), err == nil && n >= 0 && n < 1e8
}
