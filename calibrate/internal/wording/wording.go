// Package wording writes the numbers and lists in findings and warnings.
package wording

import (
	"fmt"
	"math"
	"strings"

	"github.com/headroom/headroom/models"
)

// Percent rounds a share to a whole percent.
func Percent(share float64) string { return models.Utilization.Format(math.Round(100*share) / 100) }

// Count gives a number with its noun, in the plural where it must be.
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return models.Count.Format(float64(n)) + " " + noun
}

// List joins words as a sentence does.
func List(words []string) string {
	const most = 6
	last := len(words) - 1
	switch {
	case last <= 0:
		return strings.Join(words, "")
	case last >= most:
		return strings.Join(words[:most-1], ", ") + fmt.Sprintf(" and %d more", len(words)-most+1)
	}
	return strings.Join(words[:last], ", ") + " and " + words[last]
}
