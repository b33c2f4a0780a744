package models

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// UnknownWord returns the error for a word that is not among the valid ones,
// naming the nearest. What says what the word should have been, such as "resource".
func UnknownWord(what, typed string, valid []string) error {
	const listed = 8
	nearest, isClose := nearestWord(typed, valid)
	switch {
	case len(valid) == 0:
		return fmt.Errorf("unknown %s %q", what, shorten(typed))
	case !isClose && len(valid) <= listed:
		return fmt.Errorf("unknown %s %q; use one of: %s", what, shorten(typed), strings.Join(valid, ", "))
	case !isClose:
		return fmt.Errorf("unknown %s %q; the nearest is %q", what, shorten(typed), nearest)
	}
	return fmt.Errorf("unknown %s %q; did you mean %q?", what, shorten(typed), nearest)
}

func nearestWord(typed string, valid []string) (nearest string, isClose bool) {
	typed = strings.ToLower(shorten(typed))
	least := -1
	for _, candidate := range valid {
		if d := levenshtein.ComputeDistance(typed, strings.ToLower(candidate)); least < 0 || d < least {
			nearest, least = candidate, d
		}
	}
	return nearest, least <= max(2, len(typed)/3)
}

// shorten keeps a message readable whatever was typed.
func shorten(text string) string {
	const most = 80
	if runes := []rune(text); len(runes) > most {
		return string(runes[:most]) + "…"
	}
	return text
}
