package ingest

import (
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

func list(names []string) string { return record.List(names) }

func count(n float64) string { return models.Count.Format(n) }
