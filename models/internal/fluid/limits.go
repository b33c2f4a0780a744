package fluid

import (
	"slices"

	"github.com/headroom/headroom/models/internal/network"
)

// fitLimit lowers the capacity of the limit that fills first to what the solver finds,
// since jobs also wait while they hold a place.
func (m *model) fitLimit(solve Solver) error {
	const nearlyFull, halvings = 0.995, 8
	net := m.steady.Clone()
	for k := range net.Stations {
		if s := &m.net.Stations[k]; s.IsAutoscaled() && s.Limit > 0 && len(s.Calls) > 0 {
			net.Stations[k].Replicas = s.Autoscale.Min
		}
	}
	var fullest float64
	for _, n := range m.nodes {
		fullest = max(fullest, n.load(m.rates, n.replicasIn(net)))
	}
	if fullest == 0 || !slices.ContainsFunc(m.nodes, func(n *node) bool { return n.isLimit }) {
		return nil
	}
	var full string
	low, high := 0.0, nearlyFull/fullest // factors on the mean rates
	for i, factor := 0, high; i <= halvings && low < high; i, factor = i+1, (low+high)/2 {
		for c := range net.Classes {
			net.Classes[c].Rate = m.steady.Classes[c].Rate * factor
		}
		solution, err := solve(net, false)
		if err != nil {
			return err
		}
		if at := slices.IndexFunc(solution.Overloads, func(o network.Overload) bool { return o.IsLimit }); at >= 0 {
			high, full = factor, solution.Overloads[at].Name
		} else {
			low = factor
		}
	}
	for _, n := range m.nodes {
		if n.isLimit && n.name == full {
			n.capacity *= min(n.load(m.rates, n.replicasIn(net))*(low+high)/2, 1)
		}
	}
	return nil
}
