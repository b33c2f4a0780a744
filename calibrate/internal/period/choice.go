package period

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// A Choice says which intervals are the busy period. The zero value takes the 95th
// percentile of the load, or the peak that recurs where that is higher.
type Choice struct {
	text string
	rule rule

	quantile float64
	from, to time.Time      // of a time of day, only the clock counts
	zone     *time.Location // of that clock
}

type rule uint8

const (
	automatic rule = iota
	percentile
	highest
	timeOfDay
	dated
)

// Parse reads auto, peak, p99, 09:00..11:00 with or without a zone, or two RFC 3339 times as START..END.
func Parse(text string) (Choice, error) {
	c := Choice{text: strings.TrimSpace(text)}
	word := strings.ToLower(c.text)
	if from, to, ok := strings.Cut(c.text, ".."); ok {
		return c.between(strings.TrimSpace(from), strings.TrimSpace(to))
	}
	percent, err := strconv.ParseFloat(strings.TrimPrefix(word, "p"), 64)
	switch {
	case word == "" || word == "auto":
		return Choice{}, nil
	case word == "peak":
		c.rule = highest
	case strings.HasPrefix(word, "p") && err == nil && percent > 0 && percent <= 100:
		c.rule, c.quantile = percentile, percent/100
	default:
		return Choice{}, c.unknown()
	}
	return c, nil
}

func (c Choice) between(from, to string) (Choice, error) {
	c.rule = dated
	layout := time.RFC3339
	if len(from) <= len(clock) {
		var zone string
		var err error
		to, zone, _ = strings.Cut(to, " ")
		if c.zone, err = time.LoadLocation(strings.TrimSpace(zone)); err != nil {
			return Choice{}, fmt.Errorf("unknown zone %.60q; write one such as UTC or Europe/Oslo", zone)
		}
		c.rule, layout = timeOfDay, clock
	}
	var errFrom, errTo error
	c.from, errFrom = time.Parse(layout, from)
	c.to, errTo = time.Parse(layout, to)
	switch {
	case errFrom != nil || errTo != nil:
		return Choice{}, c.unknown()
	case c.to.Equal(c.from), c.rule == dated && c.to.Before(c.from):
		return Choice{}, fmt.Errorf("the busy period %s must end after it starts", c)
	}
	return c, nil
}

func (c Choice) unknown() error {
	return fmt.Errorf("%.80q is no busy period; write auto, peak, a percentile such as p99, a time of day such as 09:00..11:00, "+
		"or two times such as 2026-03-14T09:00:00Z..2026-03-14T11:00:00Z", c.text)
}

// String is the text that was parsed; "" for the zero value.
func (c Choice) String() string { return c.text }

// IsDated reports whether the choice is of two dates.
func (c Choice) IsDated() bool { return c.rule == dated }

// contains reports whether a moment lies between the choice's two times.
func (c Choice) contains(t time.Time) bool {
	if c.rule == dated {
		return !t.Before(c.from) && t.Before(c.to)
	}
	sinceStart := func(t time.Time) time.Duration {
		return (time.Duration(t.Hour()-c.from.Hour())*time.Hour + time.Duration(t.Minute()-c.from.Minute())*time.Minute + day) % day
	}
	return sinceStart(t.In(c.zone)) < sinceStart(c.to)
}
