package sim

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/models/internal/network"
)

// An experiment is a set of replications that run in rounds. Each round is as
// long as all before it. The last three count, so the first eighth is warm-up.
type experiment struct {
	net      *network.Network
	streams  []stream
	options  Options
	variants []variant
	events   int // of each replication, so far
}

const keptRounds = 3

// A variant is a choice of whole populations. Fractional ones are a mixture of variants.
type variant struct {
	weight       float64
	populations  []int // by stream
	replications [Replications]replication
}

type replication struct {
	*run
	kept []*tally

	// backlog is by station, by stream and by the limit of each station, now and a round ago.
	backlog, earlier []float64
}

// These bound the memory, over all variants.
const (
	maxFractions = 6
	maxUsers     = 100_000
	maxOpenJobs  = 100_000
	maxSize      = 50_000 // queues and counters
)

func newExperiment(net *network.Network, options Options) (*experiment, error) {
	e := &experiment{net: net, streams: streams(net), options: options}
	if err := e.checkSize(); err != nil {
		return nil, err
	}
	e.variants = []variant{{weight: 1, populations: make([]int, len(e.streams))}}
	for c := range net.Classes {
		whole, fraction := math.Modf(net.Classes[c].Population)
		for v := range e.variants {
			e.variants[v].populations[c] = int(whole)
			if fraction > 0 {
				above := variant{weight: e.variants[v].weight * fraction, populations: slices.Clone(e.variants[v].populations)}
				above.populations[c]++
				e.variants[v].weight *= 1 - fraction
				e.variants = append(e.variants, above)
			}
		}
	}
	seeds := rand.NewPCG(options.Seed, 0)
	for v := range e.variants {
		for i := range Replications {
			r := newRun(net, e.streams, e.variants[v].populations, rand.New(rand.NewPCG(seeds.Uint64(), seeds.Uint64())))
			r.room, r.percentiles = e.variants[v].users()+maxOpenJobs/len(e.variants), options.Percentiles
			e.variants[v].replications[i].run = r
		}
	}
	return e, nil
}

func (e *experiment) checkSize() error {
	const histogramSize = 200
	var fractions int
	var users float64
	for c := range e.net.Classes {
		population := e.net.Classes[c].Population
		if users += population; population != math.Trunc(population) {
			fractions++
		}
	}
	size := len(e.streams) * (len(e.net.Stations) + histogramSize)
	for k := range e.net.Stations {
		size += min(e.net.Stations[k].Copies()*e.net.Stations[k].Queues(), maxSize)
	}
	switch {
	case fractions > maxFractions:
		return fmt.Errorf("at most %d workloads can have a fractional number of users or jobs; round some of them", maxFractions)
	case users > float64(int(maxUsers)>>fractions):
		return fmt.Errorf("at most %d users and jobs can be simulated for this site; use the method auto", maxUsers>>fractions)
	case size > maxSize>>fractions:
		return errTooLarge
	}
	return nil
}

func (v *variant) users() (users int) {
	for _, n := range v.populations {
		users += n
	}
	return users
}

// extend doubles the length of every replication.
func (e *experiment) extend(ctx context.Context) error {
	const firstRound = 1 << 12
	events := e.events
	if events == 0 {
		events = firstRound / len(e.variants)
	}
	e.events += events
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for v := range e.variants {
		for i := range Replications {
			group.Go(func() error {
				r := &e.variants[v].replications[i]
				t, err := r.round(ctx, events)
				r.kept = append(r.kept[max(len(r.kept)+1-keptRounds, 0):], t)
				r.earlier, r.backlog = r.backlog, r.measureBacklog(e.variants[v].users())
				return err
			})
		}
	}
	return group.Wait()
}

// spent is the number of events so far.
func (e *experiment) spent() int { return e.events * Replications * len(e.variants) }

// totals mixes the variants, as sums per second: first of all replications,
// then of all but one in turn.
func (e *experiment) totals() []*tally {
	totals := make([]*tally, 1+Replications)
	for i := range totals {
		totals[i] = newTally(len(e.streams), len(e.net.Stations))
	}
	for v := range e.variants {
		each := make([]*tally, Replications)
		for i := range each {
			each[i] = sum(e.variants[v].replications[i].kept...)
		}
		all, weight := sum(each...), e.variants[v].weight
		totals[0].add(weight/all.time, all)
		for i, own := range each {
			rest := sum(all)
			rest.add(-1, own)
			totals[1+i].add(weight/rest.time, rest)
		}
	}
	return totals
}

// completions is the number of jobs of class c that count.
func (e *experiment) completions(c int) (n float64) {
	for v := range e.variants {
		for i := range Replications {
			for _, t := range e.variants[v].replications[i].kept {
				n += t.streams[c].completions
			}
		}
	}
	return n
}

// settled reports whether class c has forgotten the empty start: the warm-up
// outlasts its response, and its number of jobs no longer drifts.
func (e *experiment) settled(c int, response float64) bool {
	const significant = 3.5 // standard errors
	for v := range e.variants {
		var drifts [Replications]float64
		var level, warmUp float64
		for i := range drifts {
			r := &e.variants[v].replications[i]
			first, second, last := r.kept[0], r.kept[1], r.kept[2]
			early := (first.streams[c].present.beyond(0) + second.streams[c].present.beyond(0)) / (first.time + second.time)
			drifts[i] = last.streams[c].present.beyond(0)/last.time - early
			level += early / Replications
			warmUp += (r.now - first.time - second.time - last.time) / Replications
		}
		mean, deviation := stat.MeanStdDev(drifts[:], nil)
		if level > 0 && warmUp < 3*response || math.Abs(mean) > max(meanPrecision*level, significant*stat.StdErr(deviation, Replications)) {
			return false
		}
	}
	return true
}
