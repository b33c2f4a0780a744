// Package smc draws from a posterior by sequential Monte Carlo: a population of
// particles moves from the prior to the posterior as the likelihood is given more
// and more weight. Unlike one chain, it keeps separate modes in proportion to their
// evidence. Source: Del Moral, Doucet and Jasra, JRSS B 68(3), 2006; the moves are
// those of ter Braak, Statistics and Computing 16, 2006.
package smc

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"golang.org/x/sync/errgroup"
)

// A Problem is a posterior whose prior is uniform on the unit cube.
type Problem struct {
	Dimensions int

	// NewLikelihood makes a function that gives the log likelihood of a point.
	// Each is called from one goroutine at a time, so it may keep buffers.
	NewLikelihood func() func(point []float64) float64

	Particles int // at least 2
	Moves     int // tried by each particle at each stage
	Seed      uint64
}

// ErrImpossible says that no point of the prior had a finite likelihood.
var ErrImpossible = errors.New("nothing in the prior explains the data")

const (
	workers   = 4 // fixed, so that the draws do not depend on the number of cores
	maxStages = 40
)

type particle struct {
	point         []float64 // never written to, so that copies may share it
	logLikelihood float64
}

// A worker moves its share of the particles.
type worker struct {
	random     *rand.Rand
	likelihood func([]float64) float64
}

// Sample returns equally likely points of the posterior.
func Sample(ctx context.Context, p Problem) ([][]float64, error) {
	var team [workers]worker
	for i := range team {
		team[i] = worker{rand.New(rand.NewPCG(p.Seed, uint64(i))), p.NewLikelihood()}
	}
	particles := make([]particle, p.Particles)
	each := func(step func(w worker, i int) particle) error {
		var group errgroup.Group
		for first, w := range team {
			group.Go(func() error {
				for i := first; i < len(particles) && ctx.Err() == nil; i += workers {
					particles[i] = step(w, i)
				}
				return ctx.Err()
			})
		}
		return group.Wait()
	}
	if err := each(func(w worker, _ int) particle { return w.start(p.Dimensions) }); err != nil {
		return nil, err
	}
	if math.IsInf(best(particles), -1) {
		return nil, ErrImpossible
	}
	for stage, power := 1, 0.0; power < 1; stage++ {
		gain, moves := 1-power, p.Moves
		if stage < maxStages {
			gain = largestGain(particles, gain)
		}
		if gain == 1-power {
			power, moves = 1, 3*p.Moves // so that the copies part company
		} else {
			power += gain
		}
		parents := resample(particles, gain, team[0].random.Float64())
		if err := each(func(w worker, i int) particle { return w.move(parents[i], parents, power, moves) }); err != nil {
			return nil, err
		}
	}
	points := make([][]float64, len(particles))
	for i := range particles {
		points[i] = particles[i].point
	}
	return points, nil
}

func (w worker) at(point []float64) particle {
	logLikelihood := w.likelihood(point)
	if math.IsNaN(logLikelihood) {
		logLikelihood = math.Inf(-1)
	}
	return particle{point, logLikelihood}
}

// start keeps a draw of the prior, whatever its likelihood.
func (w worker) start(dimensions int) particle {
	point := make([]float64, dimensions)
	for j := range point {
		point[j] = w.random.Float64()
	}
	return w.at(point)
}

// move takes Metropolis steps that keep the likelihood, raised to power, in balance.
func (w worker) move(p particle, population []particle, power float64, moves int) particle {
	for range moves {
		point := w.propose(p.point, population)
		if slices.Min(point) <= 0 || slices.Max(point) >= 1 {
			continue
		}
		if next := w.at(point); power*(p.logLikelihood-next.logLikelihood) < w.random.ExpFloat64() {
			p = next
		}
	}
	return p
}

// propose draws one coordinate afresh, which can change the mode, or else steps
// along the difference of two particles, which follows the posterior's ridges.
func (w worker) propose(from []float64, population []particle) []float64 {
	point := slices.Clone(from)
	if w.random.IntN(5) == 0 {
		point[w.random.IntN(len(point))] = w.random.Float64()
		return point
	}
	a, b := population[w.random.IntN(len(population))].point, population[w.random.IntN(len(population))].point
	share, length := 1.0, 0.6*math.Exp(-2*w.random.Float64())
	if w.random.IntN(3) > 0 {
		share, length = 0.35, 2*length
	}
	for j := range point {
		if w.random.Float64() < share {
			point[j] += length*(a[j]-b[j]) + 1e-5*w.random.NormFloat64()
		}
	}
	return point
}

func best(particles []particle) float64 {
	top := math.Inf(-1)
	for _, p := range particles {
		top = max(top, p.logLikelihood)
	}
	return top
}

// weigh gives the particles' weights after the power of the likelihood rises by gain.
func weigh(particles []particle, gain float64) (weights []float64, sum, effective float64) {
	top, squares := best(particles), 0.0
	weights = make([]float64, len(particles))
	for i, p := range particles {
		weights[i] = math.Exp(gain * (p.logLikelihood - top))
		sum += weights[i]
		squares += weights[i] * weights[i]
	}
	return weights, sum, sum * sum / squares
}

// largestGain is the most, up to limit, that leaves half of the particles effective.
func largestGain(particles []particle, limit float64) float64 {
	gain := limit
	for range 100 {
		if _, _, effective := weigh(particles, gain); effective >= float64(len(particles))/2 {
			break
		}
		gain *= 0.85
	}
	return gain
}

// resample copies each particle in proportion to its weight, at evenly spaced marks.
func resample(particles []particle, gain, offset float64) []particle {
	weights, sum, _ := weigh(particles, gain)
	copies := make([]particle, len(particles))
	i, reached := 0, weights[0]
	for k := range copies {
		for mark := (float64(k) + offset) * sum / float64(len(copies)); reached <= mark && i < len(weights)-1; {
			i++
			reached += weights[i]
		}
		copies[k] = particles[i]
	}
	return copies
}
