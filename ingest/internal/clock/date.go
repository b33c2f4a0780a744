package clock

import (
	"regexp"
	"strings"
	"time"
)

// A Date is a day as it was written. It has two readings if it is like 03/11/22.
type Date struct {
	monthFirst, dayFirst time.Time // zero where that order gives no day
	longYear             bool
}

const month = `(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*`

var (
	yearFirst = regexp.MustCompile(`\b(\d{4})(?:[-/]|[.年년] ?)(\d\d?)(?:[-/]|[.月월] ?)(\d\d?)[日일.]?`)
	yearLast  = regexp.MustCompile(`\b(\d\d?)([-/]|\. ?)(\d\d?)(?:[-/]|\. ?)(\d{4}|\d\d)\b`)

	// 4 Mar 2026, March 4th, 2026 and 2026-Mar-04. A short year must not be the hour of a time.
	spelled = regexp.MustCompile(`(?i)\b(?:\d\d?(?:st|nd|rd|th)?[ ./-]+` + month + `[ ,./-]+(?:\d{4}|\d\d(?:$|\s))|` +
		month + `[ ./-]+\d\d?(?:st|nd|rd|th)?[ ,./-]+\d{4}|\d{4}[ ./-]` + month + `[ ./-]\d\d?)`)
	datePart = regexp.MustCompile(`(?i)\d+|` + month)
)

// FindDate reads the first date in text, and returns the text without it.
func FindDate(text string) (d Date, rest string, ok bool) {
	match := yearFirst.FindStringSubmatch(text)
	if match != nil {
		d.monthFirst = day(whole(match[1]), whole(match[2]), whole(match[3]))
		d.dayFirst = d.monthFirst
	} else if match = yearLast.FindStringSubmatch(text); match != nil {
		first, second, year := whole(match[1]), whole(match[3]), whole(match[4])
		if d.longYear = len(match[4]) == 4; !d.longYear {
			year += 2000
		}
		d.monthFirst, d.dayFirst = day(year, first, second), day(year, second, first)
		if match[2][0] == '.' { // no locale with dots puts the month first
			d.monthFirst = d.dayFirst
		}
	} else if match = spelled.FindStringSubmatch(text); match != nil {
		d.monthFirst = spelledDay(match[0])
		d.dayFirst = d.monthFirst
	}
	if d.IsZero() {
		return Date{}, text, false
	}
	return d, strings.Replace(text, match[0], " ", 1), true
}

func spelledDay(text string) time.Time {
	parts := datePart.FindAllString(text, 3)
	for i, part := range parts {
		if part[0] > '9' {
			parts[i] = part[:len("Jan")]
		}
	}
	for _, layout := range [...]string{"2 Jan 2006", "Jan 2 2006", "2006 Jan 2", "2 Jan 06"} {
		if t, err := time.Parse(layout, strings.Join(parts, " ")); err == nil {
			return day(t.Year(), int(t.Month()), t.Day())
		}
	}
	return time.Time{}
}

// Order tells whether the dates of one file have the day first: by one that has
// a single reading, else by the reading that keeps them closer together.
func Order(dates []Date) (dayFirst, sure bool) {
	var dayFirstSpan, monthFirstSpan float64
	for i, d := range dates {
		if d.OnlyDayFirst() || d.OnlyMonthFirst() {
			return d.OnlyDayFirst(), true
		}
		before := dates[max(i-1, 0)]
		dayFirstSpan += d.dayFirst.Sub(before.dayFirst).Abs().Hours()
		monthFirstSpan += d.monthFirst.Sub(before.monthFirst).Abs().Hours()
	}
	return dayFirstSpan < monthFirstSpan, dayFirstSpan != monthFirstSpan
}

// IsZero reports whether d is no date.
func (d Date) IsZero() bool { return d.monthFirst.IsZero() && d.dayFirst.IsZero() }

// Ambiguous reports whether d could be either of two days.
func (d Date) Ambiguous() bool { return !d.Day(true).Equal(d.Day(false)) }

// OnlyDayFirst reports whether d is like 25/03/22.
func (d Date) OnlyDayFirst() bool { return d.monthFirst.IsZero() }

// OnlyMonthFirst reports whether d is like 03/25/22.
func (d Date) OnlyMonthFirst() bool { return d.dayFirst.IsZero() }

// Day is the start of the day, read in the given order if that is possible.
func (d Date) Day(dayFirst bool) time.Time {
	if d.monthFirst.IsZero() || dayFirst && !d.dayFirst.IsZero() {
		return d.dayFirst
	}
	return d.monthFirst
}

// day is zero if the calendar has no such day, or no tool could have run on it.
func day(year, month, dayOfMonth int) time.Time {
	t := time.Date(year, time.Month(month), dayOfMonth, 0, 0, 0, 0, time.UTC)
	if year < 1970 || year > 2200 || int(t.Month()) != month || t.Day() != dayOfMonth {
		return time.Time{}
	}
	return t
}
