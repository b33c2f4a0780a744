package models

import (
	"cmp"
	"context"
	"fmt"

	"github.com/headroom/headroom/models/internal/analytic"
	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/tails"
)

// Options say how to solve. The zero value gives means, by the method Auto.
type Options struct {
	Method      Method
	Seed        uint64 // for Simulate
	Quick       bool   // for Simulate: stop after a sixteenth of the usual events, with wider intervals
	Percentiles bool   // also find p50 to p999, which takes longer than the means
}

// Solve predicts the measures of a site that has no unknowns. Overload is a
// result, not an error. It is safe to solve one site from several goroutines.
func Solve(ctx context.Context, site *Site, opts Options) (Result, error) {
	net, err := site.compile()
	if err != nil {
		return Result{}, err
	}
	return site.solve(ctx, net, opts)
}

func (s *Site) solve(ctx context.Context, net *network.Network, opts Options) (_ Result, err error) {
	if isPaced(net) {
		if net, err = s.paced(ctx, net, opts); err != nil {
			return Result{}, err
		}
	}
	return s.solveAsCompiled(ctx, net, opts)
}

// solveAsCompiled hands the network to the solver of the method.
func (s *Site) solveAsCompiled(ctx context.Context, net *network.Network, opts Options) (Result, error) {
	var solution *network.Solution
	var err error
	switch method := opts.method(); method {
	case Auto, Exact, Approximate:
		if needsLayers(net) {
			return s.solveLayers(ctx, net, opts)
		}
		solution, err = analytic.Solve(ctx, net, method.effort())
	case FiniteRoom, SerialPrograms, ClassComposition, JobMix:
		solution, err = solvePublished(ctx, net, method)
	case Simulate:
		return s.simulate(ctx, net, opts)
	default:
		return Result{}, unknownMethod(string(method))
	}
	if err != nil {
		return Result{}, opts.failed(err)
	}
	return s.finish(ctx, net, solution, opts)
}

// finish adds the percentiles to a solution, and names the method that Auto took.
func (s *Site) finish(ctx context.Context, net *network.Network, solution *network.Solution, opts Options) (Result, error) {
	if opts.Percentiles {
		if err := tails.Fill(ctx, net, solution); err != nil {
			return Result{}, err
		}
	}
	method := opts.method()
	if method == Auto {
		method = Approximate
		if solution.Exact {
			method = Exact
		}
	}
	return s.result(net, solution, method), nil
}

func (o Options) method() Method { return cmp.Or(o.Method, Auto) }

func (o Options) failed(err error) error { return fmt.Errorf("method %s: %w", o.method(), err) }

// analytic reports whether the method belongs to package analytic.
func (m Method) analytic() bool { return m == Auto || m == Exact || m == Approximate }

func (m Method) effort() analytic.Effort {
	switch m {
	case Exact:
		return analytic.Exact
	case Approximate:
		return analytic.Approximate
	}
	return analytic.Auto
}
