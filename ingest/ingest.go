// Package ingest turns measurement files and Prometheus queries into observations.
//
// [Read] works in three steps. Each file goes to the reader of its format, which
// knows nothing of sites. What the reader found is given the site's addresses,
// as a frame of rows or as a log of requests. Then the clocks are lined up, and
// frames and logs are joined on time.
package ingest

import (
	"context"
	"errors"
	"io"

	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/models"
)

// Options say how to read. The zero value reads files, for no site in particular.
type Options struct {
	Site     *models.Site            // names the workloads and resources; may be nil
	Stdin    io.Reader               // read for the path "-"
	Getenv   func(string) string     // finds a Prometheus token; nil finds none
	Progress func(done, total int64) // told of bytes read, from any goroutine; total is 0 if not known; may be nil
}

// A Reading is what [Read] understood.
type Reading struct {
	Observations Observations
	Files        []File

	Warnings []string // doubts that bear on the results
	Notes    []string // what was assumed or left out, and is most likely right
}

// Read reads the sources and joins them on time.
func Read(ctx context.Context, sources []Source, opts Options) (*Reading, error) {
	if len(sources) == 0 {
		return nil, errors.New("there are no measurements to read")
	}
	if opts.Site != nil && len(opts.Site.Workloads)+len(opts.Site.Resources) == 0 {
		opts.Site = nil
	}
	sorter, err := route.ForSite(opts.Site)
	if err != nil {
		return nil, err
	}
	r := &reader{Options: opts, sorter: sorter, spellings: map[string]string{}}
	if err := r.readAll(ctx, sources); err != nil {
		return nil, err
	}
	if err := r.join(ctx); err != nil {
		return nil, err
	}
	return &Reading{r.Observations, r.Files, r.warnings.lines(), r.notes.lines()}, nil
}

// A reader gathers what the sources hold.
type reader struct {
	Options
	Observations Observations
	Files        []File

	sorter    *route.Sorter
	spellings map[string]string // without a site: a name as it was first typed, by its small letters

	warnings, notes remarks
	frames          []*frame
	logs            []*log
}
