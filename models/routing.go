package models

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/headroom/headroom/models/internal/network"
)

// roundingSlack lets a row of probabilities pass that sums to 1 but for rounding.
const roundingSlack = 1e-9

// traffic solves the traffic equations v = start + v·P for the mean visits to
// each resource. Source: Palacios (1972), appendix.
func (s *Site) traffic(w *Workload) (*network.Routing, []float64, error) {
	fault := func(err error) error { return &FieldError{Address{Owner: w.Name, Field: "routing"}, err} }
	routing, err := s.routing(w)
	if err != nil {
		return nil, nil, fault(err)
	}
	n := len(s.Resources)
	entered := spread(n, func(i int) bool { return routing.Start[i] > 0 },
		func(from, to int) bool { return routing.Next[from][to] > 0 })
	leaves := spread(n, func(i int) bool { return floats.Sum(routing.Next[i]) < 1-roundingSlack },
		func(to, from int) bool { return routing.Next[from][to] > 0 })

	equations := mat.NewDense(n, n, nil)
	for from := range n {
		if entered[from] && !leaves[from] {
			return nil, nil, fault(fmt.Errorf("a job that reaches %s never leaves; let some row sum to less than 1", s.Resources[from].Name))
		}
		for to, p := range routing.Next[from] {
			if entered[from] {
				equations.Set(to, from, -p)
			}
		}
		equations.Set(from, from, equations.At(from, from)+1)
	}
	var solved mat.VecDense
	if err := solved.SolveVec(equations, mat.NewVecDense(n, routing.Start)); err != nil {
		return nil, nil, fault(errors.New("jobs almost never leave; let some row sum to less than 1"))
	}
	visits := make([]float64, n)
	for i := range visits {
		if entered[i] {
			visits[i] = solved.AtVec(i)
		}
	}
	return routing, visits, nil
}

// spread marks the nodes that a path along edges leads to from some seed.
func spread(n int, seed func(int) bool, edge func(from, to int) bool) []bool {
	marked := make([]bool, n)
	var mark func(int)
	mark = func(from int) {
		marked[from] = true
		for to := range n {
			if !marked[to] && edge(from, to) {
				mark(to)
			}
		}
	}
	for i := range n {
		if !marked[i] && seed(i) {
			mark(i)
		}
	}
	return marked
}

func (s *Site) routing(w *Workload) (*network.Routing, error) {
	names := s.names(ofResource)
	for _, from := range slices.Sorted(maps.Keys(w.Routing)) {
		if from != Start && !slices.Contains(names, from) {
			return nil, UnknownWord("resource", from, append(names, Start))
		}
	}
	start, err := routingRow(Start, w.Routing[Start], names)
	if err != nil {
		return nil, err
	}
	if floats.Sum(start) == 0 {
		return nil, fmt.Errorf("say where jobs enter, as in start: {%s: 1}", names[0])
	}
	routing := &network.Routing{Start: start, Next: make([][]float64, len(names))}
	for i, from := range names {
		if routing.Next[i], err = routingRow(from, w.Routing[from], names); err != nil {
			return nil, err
		}
	}
	return routing, nil
}

func routingRow(from string, probabilities map[string]float64, names []string) ([]float64, error) {
	row := make([]float64, len(names))
	for _, to := range slices.Sorted(maps.Keys(probabilities)) {
		i, p := slices.Index(names, to), probabilities[to]
		if i < 0 {
			return nil, UnknownWord("resource", to, names)
		}
		if p < 0 || math.IsNaN(p) {
			return nil, fmt.Errorf("the probability from %s to %s must be between 0 and 1, not %g", from, to, p)
		}
		row[i] = p
	}
	if sum := floats.Sum(row); sum > 1+roundingSlack {
		return nil, fmt.Errorf("the probabilities from %s sum to %.10g; they can sum to at most 1", from, sum)
	}
	return row, nil
}
