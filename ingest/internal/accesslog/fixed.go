package accesslog

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
)

// fixedFormat is a log whose layout and units its writer fixes. A user may only choose among its timers.
func fixedFormat(name string, timers []string, newLayout func(head, timer string) layout) record.Format {
	detect := func(head string) bool {
		parse := newLayout("", "").parser()
		for line := range strings.Lines(head) {
			if _, k := parse(strings.TrimSpace(line)); k.isTraffic() {
				return true
			}
		}
		return false
	}
	read := func(in *record.Input, out *record.File) error {
		if in.TimeUnit != "" || in.TimeField != "" && !slices.Contains(timers, in.TimeField) {
			return fmt.Errorf("this log's layout is fixed: it takes no time_unit, and as time_field only %s", strings.Join(timers, ", "))
		}
		text, head, err := peek(in)
		if err != nil {
			return err
		}
		l := newLayout(head, in.TimeField)
		noteClock(head, l.parser(), out)
		lines, err := stream(text, l, out)
		if lines.explain(out); !math.IsNaN(out.Requests.Totals().Response) {
			l.explain(out)
		}
		return err
	}
	return record.Format{Name: name, Detect: detect, Read: read}
}

// statusOf reads a status of HTTP, or the 0 or -1 that stands for none.
func statusOf(text string) (status float64, ok bool) {
	code, n := digits(text)
	return float64(code), text == "-1" || text == "0" || n == 3 && len(text) == 3 && code < 600
}
