package ingest

import (
	"fmt"
	"strings"

	"github.com/headroom/headroom/models"
)

// merged says a thing once, however many files it is true of. It goes by halves,
// since With copies the origins each time that it adds one.
func merged(ds models.Diagnostics) models.Diagnostics {
	if len(ds) < 2 {
		return ds
	}
	return merged(ds[:len(ds)/2]).With(merged(ds[len(ds)/2:])...)
}

// list names the first few of names.
func list(names []string) string {
	const most = 3
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most-1], ", "), len(names)-most+1)
	}
	return strings.Join(names, ", ")
}

func count(n float64) string { return models.Count.Format(n) }
