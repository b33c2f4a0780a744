package sim

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/autoscale"
	"github.com/headroom/headroom/models/internal/history"
	"github.com/headroom/headroom/models/internal/network"
)

// A replay stops when the 90% intervals are within these shares of the values. By judgement.
const (
	replayMeanPrecision       = 0.02
	replayPercentilePrecision = 0.03
)

// FewestReplays is the number of replications that it takes to give margins.
const FewestReplays = 4

// A replay is a history that is simulated again and again. The replications are
// dealt into groups in turn, whose differences give the margins.
type replay struct {
	stated  *network.Network
	net     *network.Network // with all the replicas that an autoscaler may start
	history *history.History
	ends    []float64
	streams []stream
	options Options
	series  bool

	groups []*record
}

// Events estimates the work of one replication of a history, in the unit of [Options.Budget].
// It is +Inf for a network that is too large.
func Events(net *network.Network, h *history.History) float64 {
	p := newReplay(net, h, Options{}, false)
	if (&experiment{net: p.net, streams: p.streams}).checkSize() != nil {
		return never
	}
	return p.events()
}

func (p *replay) events() float64 {
	var perSecond float64
	for k := range p.stated.Stations {
		if p.stated.Stations[k].IsAutoscaled() {
			perSecond += 1 / autoscale.Interval
		}
	}
	for i := range p.streams {
		s := &p.streams[i]
		rate, each := flow(&s.Class, floats.Sum(s.Demands)), 1.0
		if i < len(p.net.Classes) && s.Open {
			rate = p.history.Rate(p.net, i)
		}
		for k, demand := range s.Demands {
			if demand > 0 && s.Visits != nil {
				each += s.Visits[k]
			}
			if quota := p.net.Stations[k].Quota; quota > 0 {
				each += 2 * demand / (quota * network.Period)
			}
		}
		perSecond += rate * each
	}
	return perSecond * p.history.Length
}

func newReplay(net *network.Network, h *history.History, options Options, series bool) *replay {
	roomy := net.AtMostReplicas()
	for c, s := range h.Streams {
		if s.Load != nil {
			roomy.Classes[c].Bursts = network.Bursts{}
		}
	}
	return &replay{stated: net, net: roomy, history: h, ends: h.Ends(), streams: streams(roomy), options: options, series: series}
}

// Replay simulates each request of a history, and repeats that until the measures
// are precise or the budget is spent. It always runs once. A class of which too
// few jobs came has the doubt [network.Transient].
func Replay(ctx context.Context, net *network.Network, h *history.History, options Options, series bool) (*history.Outcome, error) {
	p := newReplay(net, h, options, series)
	if beyond := p.net.Beyond(supported); beyond != "" {
		return nil, fmt.Errorf("the simulator does not cover %s", beyond)
	}
	const setup = 2000 // events that take as long as starting a replication
	affordable := max(int(float64(options.Budget)/(p.events()+setup)), 1)
	fewest := FewestReplays
	if net.Features()&network.Autoscalers != 0 {
		fewest = Replications // a few may all happen to meet a peak with enough replicas
	}
	for done, goal := 0, min(fewest, affordable); ; done, goal = goal, 2*goal {
		if err := p.extend(ctx, done, goal); err != nil {
			return nil, err
		}
		if outcome := p.outcome(); len(outcome.Doubts) == 0 || 2*goal > affordable {
			if series {
				outcome.Periods = p.periods(p.total(-1))
			}
			return outcome, nil
		}
	}
}

// extend runs the replications from one number up to another.
func (p *replay) extend(ctx context.Context, from, to int) error {
	for len(p.groups) < min(to, Replications) {
		p.groups = append(p.groups, p.newRecord())
	}
	var workers errgroup.Group
	workers.SetLimit(runtime.GOMAXPROCS(0))
	for g, group := range p.groups {
		workers.Go(func() error {
			for i := g; i < to; i += Replications {
				if i < from {
					continue
				}
				if err := p.newPlayer(group, rand.New(rand.NewPCG(p.options.Seed, uint64(i)))).play(ctx); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return workers.Wait()
}

func (p *replay) outcome() *history.Outcome {
	total := p.total(-1)
	o := &history.Outcome{Solution: p.solution(total)}
	if len(p.groups) >= FewestReplays {
		for g := range p.groups {
			o.Partial = append(o.Partial, p.solution(p.total(g)))
		}
	}
	margins := Outcome{o.Solution, o.Partial}
	for c := range p.net.Classes {
		if total.streams[c].completions < fewestJobs {
			o.Doubts = append(o.Doubts, network.Doubt{Kind: network.Transient, Index: c})
			continue
		}
		if o.Partial == nil {
			continue
		}
		mean, percentiles := margins.margin(c, func(s *network.ClassSolution) float64 { return s.Response }), 0.0
		for i, level := range network.Levels() {
			if p.options.Percentiles && level <= 0.95 { // the others would spend every budget
				percentiles = max(percentiles, margins.margin(c, func(s *network.ClassSolution) float64 { return s.Percentiles[i] }))
			}
		}
		if mean > replayMeanPrecision || percentiles > replayPercentilePrecision {
			o.Doubts = append(o.Doubts, network.Doubt{Kind: network.Imprecise, Index: c, Figure: max(mean, percentiles)})
		}
	}
	return o
}
