package grafana

import (
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/columns"
	"github.com/headroom/headroom/ingest/internal/timeseries"
)

func isMissing(cell string) bool {
	return slices.Contains([]string{"", "-", "null", "undefined", "nan", "n/a", "inf", "+inf", "infinity"}, strings.ToLower(strings.TrimSpace(cell)))
}

// formatted is a number, a multiple such as K, and a unit.
var formatted = regexp.MustCompile(`^(-?[\d.,]+)\s*(?:(K|k|Mil|M)\b)?\s*(\D*)$`)

// value reads a cell as it is or, with Formatted data, with a unit that changes from row to row.
func value(cell string) (x float64, unit timeseries.Unit, ok bool) {
	cell = strings.TrimSpace(cell)
	if x := columns.Text(cell).Number(); !math.IsNaN(x) {
		return x, timeseries.NoUnit, true
	}
	match := formatted.FindStringSubmatch(cell)
	if match == nil {
		return 0, unit, false
	}
	scale, unit := unitOf(match[3])
	x = scale * columns.Text(match[1]).Number() * map[string]float64{"": 1, "K": 1e3, "k": 1e3, "M": 1e6, "Mil": 1e6}[match[2]]
	return x, unit, !math.IsNaN(x)
}

func unitOf(symbol string) (scale float64, _ timeseries.Unit) {
	switch symbol {
	case "":
		return 1, timeseries.NoUnit
	case "%":
		return 0.01, timeseries.Share
	case "req/s", "reqps", "rps", "ops/s", "ops", "c/s", "cps", "io/s", "iops", "rd/s", "wr/s":
		return 1, timeseries.PerSecond
	case "req/m", "req/min", "rpm", "ops/m", "ops/min", "opm", "c/m", "cpm":
		return 1.0 / 60, timeseries.PerSecond
	}
	if seconds, ok := map[string]float64{"ns": 1e-9, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "mins": 60, "hour": 3600, "hours": 3600}[symbol]; ok {
		return seconds, timeseries.Seconds
	}
	return 1, timeseries.Other
}
