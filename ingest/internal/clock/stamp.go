// Package clock reads the dates and times that tools print in any locale.
package clock

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A Stamp is a time as it was written.
type Stamp struct {
	Date       Date          // zero if there was none
	Time       time.Duration // since midnight
	TwelveHour bool

	Zoned  bool
	Offset time.Duration // east of UTC
}

// Instant is the time of a stamp that has a date, in UTC if it has a zone.
func (s Stamp) Instant(dayFirst bool) time.Time { return s.Date.Day(dayFirst).Add(s.Time - s.Offset) }

const (
	halfDayBefore = `(?:(上午|下午|午前|午後|오전|오후) ?)?`
	digits        = `(\d{1,2})(?:[:.]|[時时시] ?)(\d\d)(?:[:.]|[分분] ?)(\d\d)(?:[.,](\d{1,9}))?[秒초]?`
	halfDayAfter  = `(?:[ \x{a0}\x{202f}]?([AaPp])(?:[Mm]\b|\. ?[Mm]\.))?`
	zone          = `(?:[ \x{a0}]*(Z|(?i:UTC|GMT))\b| ?([+-]\d\d):?(\d\d)\b)?`
)

var (
	leadingTime = regexp.MustCompile(`^\s*` + halfDayBefore + digits + halfDayAfter + zone)
	anyTime     = regexp.MustCompile(halfDayBefore + digits + halfDayAfter + zone)

	// Where a time ends the text, it may lack the seconds, and its zone the minutes.
	finalTime = regexp.MustCompile(`(?i)(?:^|[ T,_:]+|\bat )` + halfDayBefore + `(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?` +
		halfDayAfter + `(?: ?(Z|UTC|GMT)| ?(?:UTC|GMT)?([+-]\d\d):?(\d\d)?(?: [a-z]+)?)?$`)
	weekday = regexp.MustCompile(`(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? `)
)

// CutTime reads the time of day that text starts with, and returns what follows.
func CutTime(text string) (s Stamp, rest string, ok bool) {
	match := leadingTime.FindStringSubmatch(text)
	if match == nil {
		return s, text, false
	}
	s, ok = timeOfDay(match)
	return s, text[len(match[0]):], ok
}

// Find reads a time anywhere in text, with its date if it has one, and returns
// the text without them.
func Find(text string) (s Stamp, rest string, ok bool) {
	date, rest, _ := FindDate(text)
	match := anyTime.FindStringSubmatch(rest)
	if match == nil {
		return s, text, false
	}
	s, ok = timeOfDay(match)
	s.Date = date
	return s, strings.Replace(rest, match[0], " ", 1), ok
}

// Parse reads a field that holds an epoch, or a time with or without a date.
func Parse(text string) (Stamp, bool) {
	t, ok := Epoch(text)
	if !ok {
		s, _, ok := Find(text)
		return s, ok
	}
	midnight := t.Truncate(24 * time.Hour)
	return Stamp{Date: Date{monthFirst: midnight, dayFirst: midnight}, Time: t.Sub(midnight), Zoned: true}, true
}

// Exact reads text that is a date, a time of day or both as people write them, and nothing more.
func Exact(text string) (s Stamp, ok bool) {
	if match := finalTime.FindStringSubmatch(text); match != nil {
		if s, ok = timeOfDay(match); !ok || match[0] == text {
			return s, ok
		}
		text = strings.TrimSuffix(text, match[0])
	}
	if t, err := time.Parse("20060102", text); err == nil {
		text = t.Format(time.DateOnly)
	}
	s.Date, text, ok = FindDate(weekday.ReplaceAllString(text, ""))
	return s, ok && strings.Trim(text, " ,.") == ""
}

func timeOfDay(match []string) (Stamp, bool) {
	hour, minute, second := whole(match[2]), whole(match[3]), whole(match[4])
	half := match[1] + strings.ToLower(match[6])
	s := Stamp{TwelveHour: half != "", Zoned: match[7]+match[8] != ""}
	if s.TwelveHour && hour <= 12 {
		hour %= 12
		if half == "p" || half == "下午" || half == "午後" || half == "오후" {
			hour += 12
		}
	}
	s.Time = time.Duration(hour*3600+minute*60+second)*time.Second + billionths(match[5])
	if match[8] != "" {
		s.Offset = time.Duration(whole(match[8][1:])*60+whole(match[9])) * time.Minute
		if match[8][0] == '-' {
			s.Offset = -s.Offset
		}
	}
	return s, (hour < 24 || s.Time == 24*time.Hour) && minute < 60 && second <= 60
}

// billionths reads the digits after a decimal mark.
func billionths(fraction string) time.Duration {
	if fraction == "" {
		return 0
	}
	return time.Duration(whole((fraction + "00000000")[:9]))
}

// whole reads digits that a pattern has matched.
func whole(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}
