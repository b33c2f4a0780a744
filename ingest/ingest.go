// Package ingest turns measurement files and Prometheus queries into observations.
//
// [Read] works in stages, each of which returns its result and its diagnostics.
// It expands the sources into files, and loads those: the reader of a format,
// which knows nothing of sites, parses a file, and what it found is given the
// site's addresses, as a frame of rows or a log of requests. Then load tests are
// cut into runs, the clocks are aligned, hosts are grouped into resources, frames and
// logs are joined on time, the runs of one system are chosen, and the rows are assembled
// into one table. The call graph, from traces or from metrics, is summed up beside it.
package ingest

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/models"
)

// Options say how to read. The zero value reads files, for no site in particular.
type Options struct {
	Site     *models.Site            // names the workloads and resources; may be nil
	Stdin    io.Reader               // read for the path "-"
	Getenv   func(string) string     // finds a Prometheus token; nil finds none
	Progress func(done, total int64) // told of bytes read, from any goroutine; total is 0 if not known; may be nil

	// PoolHosts reads the recordings of several hosts as one resource, cpu, where there is no
	// Site. Otherwise web1 and web2 are the replicas of web, and db1 is db.
	PoolHosts bool
}

// A Reading is what [Read] understood.
type Reading struct {
	Observations Observations
	Files        []File
	Diagnostics  models.Diagnostics

	Warnings []string // the Diagnostics that bear on the results, as text
	Notes    []string // the others: what was assumed or left out, and is most likely right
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
	inputs, ofPaths, err := expand(sources)
	if err != nil {
		return nil, err
	}
	data, ofFiles, err := load(ctx, sources, inputs, sorter, opts)
	if err != nil {
		return nil, err
	}
	data, ofCopies := dropCopies(data)
	data, sorter, ofSampling := chooseLoad(data, sorter)
	data, ofQuotas := findQuotas(keepNamesApart(data, sorter), opts.Site)
	data, ofRepeats := dropRepeats(data)
	ofFiles = about(ofFiles, originsOf(slices.Concat(ofCopies, ofRepeats)))
	data, ofNames := numberRuns(data, newResolver(opts.Site))
	data, ofLogs := assignWorkloads(data, sorter)
	data, ofTests := splitTests(data, opts.Site)
	data, ofLoads := checkLoads(data)
	aligned, ofClocks, err := align(ctx, partition(data))
	if err != nil {
		return nil, err
	}
	aligned, ofHosts := groupHosts(aligned, opts)
	joined, ofJoin, err := join(aligned)
	if err != nil {
		return nil, err
	}
	joined, dropped, ofGroups, err := chooseGroup(joined, sources)
	if err != nil {
		return nil, err
	}
	ofStrays := checkStrays(joined, opts.Site)
	seen, ofSettings := assemble(joined, aligned.columns, opts.Site, sorter.Classes())
	seen.Routes = inMatchOrder(data.routes)
	graph, ofGraph := findGraph(data, &seen, sorter, opts.Site)
	seen.Graph = graph

	all := slices.Concat(
		ofGroups, ofPaths, ofFiles, ofCopies, ofSampling, ofQuotas, ofRepeats, ofNames, ofLoads, ofStrays,
		ofLogs, ofTests, ofClocks, ofHosts, checkCounts(aligned), ofJoin, ofSettings, ofGraph,
	)
	all = models.Diagnostics(nil).With(about(all, dropped)...)
	return &Reading{Observations: seen, Files: data.files, Diagnostics: all, Warnings: all.Warnings(), Notes: all.Notes()}, nil
}
