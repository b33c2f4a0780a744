package prom

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/prometheus/common/model"
)

// maxPoints is the most intervals that one source may ask for.
const maxPoints = 200_000

// A Window is a range of time, cut into steps. A value is asked for at the end of each.
type Window struct {
	Start, End time.Time
	Step       time.Duration
}

// ParseWindow reads a range, as 7d back from now or as START..END, and a step.
// "" selects a week, and a step that gives at most a few thousand intervals.
func ParseWindow(span, step string, now time.Time) (w Window, err error) {
	span = cmp.Or(strings.TrimSpace(span), "7d")
	from, to, isFixed := strings.Cut(span, "..")
	if isFixed {
		w.Start, w.End = parseTime(from), parseTime(to)
	} else if length, err := model.ParseDuration(span); err == nil {
		w.Start, w.End = now.Add(-time.Duration(length)), now
	}
	if w.Start.IsZero() || !w.End.After(w.Start) {
		return w, fmt.Errorf("%.80q is not a range; write one such as 7d, or 2026-03-01T00:00:00Z..2026-03-08T00:00:00Z", span)
	}
	if w.Step, err = parseStep(step, w.End.Sub(w.Start)); err != nil {
		return w, err
	}
	// VictoriaMetrics, Thanos and Mimir move a query to whole multiples of the step, and would shift its values.
	// These also give the same answer until the next step is over. A short fixed range would lose too much by it.
	const short = 10 // steps
	if !isFixed {
		w.Start, w.End = w.Start.Add(-w.late(now)), w.End.Add(-w.late(now))
	}
	if late := w.late(w.Start); late > 0 && w.Points() > short {
		w.Start = w.Start.Add(w.Step - late)
	}
	switch points := w.End.Sub(w.Start) / w.Step; {
	case points < 1:
		return w, fmt.Errorf("the step %s is longer than the range", w.step())
	case points > maxPoints:
		return w, fmt.Errorf("the range has %d steps, and the limit is %d; take a longer step", points, maxPoints)
	}
	return w, nil
}

func parseTime(text string) time.Time {
	for _, layout := range [...]string{time.RFC3339, "2006-01-02T15:04Z07:00", time.DateOnly} {
		if t, err := time.Parse(layout, strings.TrimSpace(text)); err == nil {
			return t
		}
	}
	return time.Time{}
}

func parseStep(text string, length time.Duration) (time.Duration, error) {
	if text = strings.TrimSpace(text); text == "" {
		const most = 3000
		for _, step := range [...]time.Duration{2 * time.Minute, 5 * time.Minute, 15 * time.Minute} {
			if length/step <= most {
				return step, nil
			}
		}
		return time.Hour, nil
	}
	if strings.Trim(text, "0123456789") == "" {
		text += "s"
	}
	step, err := model.ParseDuration(text)
	if err != nil || time.Duration(step) < time.Second {
		return 0, fmt.Errorf("%.80q is not a step; write one such as 30s or 5m", text)
	}
	return time.Duration(step), nil
}

// late is the time since the last whole multiple of the step, counted from the Unix epoch.
func (w Window) late(t time.Time) time.Duration { return t.Sub(time.Unix(0, 0)) % w.Step }

// Points is the number of steps.
func (w Window) Points() int { return int(w.End.Sub(w.Start) / w.Step) }

// at is the end of a step.
func (w Window) at(point int) time.Time { return w.Start.Add(time.Duration(point+1) * w.Step) }

func (w Window) step() string { return model.Duration(w.Step).String() }

// Expand puts the step in the place of $step, and of Grafana's names for it.
func (w Window) Expand(promQL string) string {
	return strings.NewReplacer("$step", w.step(), "$__rate_interval", w.step(), "$__interval", w.step()).Replace(promQL)
}

func (w Window) String() string {
	return w.Start.UTC().Format(time.DateTime) + " to " + w.End.UTC().Format(time.DateTime) + " UTC"
}
