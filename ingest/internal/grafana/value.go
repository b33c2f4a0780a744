package grafana

import (
	"errors"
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

// marks tells 1,234 from 1.234 by the other numbers of a file. Old releases group thousands as the viewer's locale does.
type marks struct {
	isDecimal map[byte]bool
	doubtful  map[byte][]point // read as if their mark were decimal
}

type point struct {
	series *timeseries.Series
	index  int
}

var (
	lastMark     = regexp.MustCompile(`^\s*-?([\d.,]*)([.,])(\d+)`)
	likeThousand = regexp.MustCompile(`^[1-9]\d{0,2}$`)
)

// watch looks at the cell of the next point of a series.
func (m *marks) watch(cell string, s *timeseries.Series) {
	match := lastMark.FindStringSubmatch(cell)
	if match == nil {
		return
	}
	if m.isDecimal == nil {
		m.isDecimal, m.doubtful = map[byte]bool{}, map[byte][]point{}
	}
	switch mark := match[2][0]; {
	case len(match[3]) == 3 && likeThousand.MatchString(match[1]):
		m.doubtful[mark] = append(m.doubtful[mark], point{s, len(s.Points)})
	case !strings.Contains(match[1], match[2]):
		m.isDecimal[mark] = true
	}
}

// settle corrects the doubtful values. A dot is decimal unless a comma is known to be.
func (m *marks) settle() error {
	var thousands []point
	switch dot, comma := m.isDecimal['.'], m.isDecimal[',']; {
	case comma && !dot:
		thousands = m.doubtful['.']
	case dot && !comma:
		thousands = m.doubtful[',']
	case len(m.doubtful[',']) > 0:
		return errors.New("a number such as 1,234 could have decimals or thousands; export again with Formatted data turned off")
	}
	for _, p := range thousands {
		p.series.Points[p.index].Value *= 1000
	}
	return nil
}
