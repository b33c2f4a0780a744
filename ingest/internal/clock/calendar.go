package clock

import (
	"slices"
	"time"

	"github.com/headroom/headroom/ingest/internal/record"
)

// A Calendar holds back the dates of a file's samples until all are known,
// since only together may they tell whether the day or the month comes first.
// Until [Calendar.Settle], a sample's End counts from [record.FirstDay].
type Calendar struct {
	// MonthFirst is for a tool that writes that order in every locale.
	MonthFirst bool
	// DecimalCommas is a sign of a locale that puts the day first.
	DecimalCommas bool
	// StaleZone is for a tool that states its zone once, and then follows summer time.
	StaleZone bool

	pages                       []page
	twelveHour, zoned, zoneless bool
	changed                     bool // to or from summer time
}

// A page is a date, and the first sample that counts from it.
type page struct {
	date Date
	from int
}

// Turn makes the samples from an index on count from a date.
func (c *Calendar) Turn(date Date, from int) {
	if n := len(c.pages); n > 0 && c.pages[n-1].from == from {
		c.pages = c.pages[:n-1]
	}
	if n := len(c.pages); n == 0 || c.pages[n-1].date != date {
		c.pages = append(c.pages, page{date, from})
	}
}

// Place returns the End for the sample at an index. The hand supplies the day
// where the stamp has no date, and takes out a change to or from summer time.
func (c *Calendar) Place(s Stamp, hand *Hand, index int) time.Time {
	c.twelveHour = c.twelveHour || s.TwelveHour
	c.zoned, c.zoneless = c.zoned || s.Zoned, c.zoneless || !s.Zoned
	if !s.Date.IsZero() {
		c.Turn(s.Date, index)
		hand.Rewind()
	}
	if !s.Zoned || c.StaleZone {
		hand.season.follow(s.Time)
		c.changed = c.changed || hand.season.ahead != 0
	}
	return record.FirstDay().Add(hand.Advance(s.Time) - hand.season.ahead - s.Offset)
}

// Settle moves the samples to their dates, and sets the file's kind of clock.
func (c *Calendar) Settle(out *record.File) {
	if out.OneOffset = c.changed; c.changed {
		out.Notef("assumed-clock", "the clock jumps by an hour at night, which is taken for a change to or from summer time, and undone")
	}
	switch {
	case len(c.pages) == 0:
		out.Clock = record.TimeOfDay
		return
	case c.zoned && !c.zoneless:
		out.Clock = record.Zoned
	default:
		out.Clock = record.Local
	}
	dayFirst, sure := c.order()
	if first := c.pages[0].date; !sure && first.Ambiguous() && len(out.Samples) > 0 {
		out.OtherDate = first.Day(!dayFirst).Sub(first.Day(dayFirst))
		out.Notef("assumed-clock", "the date was read as %s, but could be %s; record with S_TIME_FORMAT=ISO to leave no doubt",
			first.Day(dayFirst).Format("2 January 2006"), first.Day(!dayFirst).Format("2 January"))
	}
	p := 0
	for i := range out.Samples {
		for p+1 < len(c.pages) && c.pages[p+1].from <= i {
			p++
		}
		out.Samples[i].End = c.pages[p].date.Day(dayFirst).Add(out.Samples[i].End.Sub(record.FirstDay()))
	}
}

// order falls back on the habits of locales where the dates do not tell.
func (c *Calendar) order() (dayFirst, sure bool) {
	dates := make([]Date, len(c.pages))
	for i, p := range c.pages {
		dates[i] = p.date
	}
	if c.MonthFirst {
		return slices.ContainsFunc(dates, Date.OnlyDayFirst), true
	}
	if dayFirst, sure = Order(dates); sure {
		return dayFirst, true
	}
	// The month comes first in C, with a short year, and in en_US, with AM and PM.
	return c.DecimalCommas || dates[0].longYear && !c.twelveHour, false
}
