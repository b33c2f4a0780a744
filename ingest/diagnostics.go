package ingest

import (
	"fmt"
	"strings"

	"github.com/headroom/headroom/models"
)

// list names the first few of names.
func list(names []string) string {
	const most = 3
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most-1], ", "), len(names)-most+1)
	}
	return strings.Join(names, ", ")
}

func count(n float64) string { return models.Count.Format(n) }
