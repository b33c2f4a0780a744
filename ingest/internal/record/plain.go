package record

import (
	"regexp"
	"strings"
)

var colour = regexp.MustCompile("\x1b\\[[0-9;]*[A-Za-z]")

// Plain removes from a tool's output the colours of a terminal, and the no-break spaces of a web page.
func Plain(text string) string {
	text = strings.ReplaceAll(text, "\u00a0", " ")
	if !strings.Contains(text, "\x1b") {
		return text
	}
	return colour.ReplaceAllString(text, "")
}
