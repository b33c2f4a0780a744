package accesslog

import (
	"math"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/record"
)

// noZone names the zone of a time that states none.
const noZone = "local"

// stamps reads the times of a log. Most lines have the same second as the line before.
type stamps struct {
	last string
	time time.Time
}

func (s *stamps) read(text string) (time.Time, bool) {
	if text != s.last {
		s.last, s.time = text, parseStamp(text)
	}
	return s.time, !s.time.IsZero()
}

// parseStamp tries the usual layouts first, as they are many times as fast to read.
func parseStamp(text string) time.Time {
	if x, rest := decimal(text); !math.IsNaN(x) && (rest == "" || rest[0] == 'e') {
		t, _ := clock.Unix(record.Number(text)) // zero for a number that is no time
		return t
	}
	layouts := []string{"2/Jan/2006:15:04:05 -0700"}
	if strings.IndexByte(text, '-') == len("2006") {
		layouts = []string{time.RFC3339, "2006-01-02T15:04:05Z0700"}
	}
	for _, layout := range layouts {
		if t, err := time.ParseInLocation(layout, text, time.UTC); err == nil {
			return t
		}
	}
	switch s, ok := clock.Exact(text); {
	case !ok || s.Date.IsZero() || s.Date.Ambiguous(): // 03/04/2026 would need the whole log to tell
		return time.Time{}
	case s.Zoned:
		return s.Instant(false).In(time.FixedZone("", int(s.Offset.Seconds())))
	default:
		return s.Instant(false).In(time.FixedZone(noZone, 0))
	}
}
