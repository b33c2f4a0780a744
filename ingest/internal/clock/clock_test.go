package clock

import (
	"testing"
	"time"
)

func stamps() map[string]string {
	return map[string]string{
		"2024-03-25 14:05:09":              "2024-03-25T14:05:09Z",
		"2024-03-25T14:05:09-0330":         "2024-03-25T17:35:09Z",
		"2024-03-25T14:05:09.25+01:00":     "2024-03-25T13:05:09.25Z",
		"03/25/2024 12:05:09 AM":           "2024-03-25T00:05:09Z",
		"03/25/2024 12:05:09 PM":           "2024-03-25T12:05:09Z",
		"25/03/24 02:05:09 p. m.":          "2024-03-25T14:05:09Z",
		"03/04/24 14:05:09,5":              "2024-03-04T14:05:09.5Z",
		"03.04.2024 14.05.09":              "2024-04-03T14:05:09Z",
		"2024年03月25日 14時05分09秒":            "2024-03-25T14:05:09Z",
		"2024년 03월 25일 오후 02시 05분 09초":     "2024-03-25T14:05:09Z",
		"1711375509":                       "2024-03-25T14:05:09Z",
		"1711375509.5":                     "2024-03-25T14:05:09.5Z",
		"1711375509250":                    "2024-03-25T14:05:09.25Z",
		"1711375509000001":                 "2024-03-25T14:05:09.000001Z",
		"1711375509500000000":              "2024-03-25T14:05:09.5Z",
		"25/Mar/2024:14:05:09 +0100":       "2024-03-25T13:05:09Z",
		"Monday 25 March 2024 02:05:09 PM": "2024-03-25T14:05:09Z",
		"Mar 25th, 2024 14:05:09\u00a0utc": "2024-03-25T14:05:09Z",
		"2024-03-25 24:05:09":              "",
		"1.71138E+12":                      "",
		"42":                               "",
	}
}

func TestParse(t *testing.T) {
	for text, want := range stamps() {
		got := ""
		if s, ok := Parse(text); ok {
			got = s.Instant(false).Format(time.RFC3339Nano)
		}
		if got != want {
			t.Errorf("Parse(%q) = %q, want %q", text, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range stamps() {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if s, ok := Parse(text); ok && (s.Time < 0 || s.Time > 24*time.Hour+time.Second) {
			t.Errorf("Parse(%q) is %v after midnight", text, s.Time)
		}
	})
}
