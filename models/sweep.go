package models

import (
	"context"
	"slices"

	"github.com/headroom/headroom/models/internal/analytic"
	"github.com/headroom/headroom/models/internal/network"
)

// SolveEach solves the site once for each list of settings, which each result
// repeats. Configurations that differ only in the users or jobs of one workload
// share one recursion, wherever they stand in the list.
func SolveEach(ctx context.Context, site *Site, configurations [][]Setting, opts Options) ([]Result, error) {
	results := make([]Result, len(configurations))
	for _, family := range families(configurations) {
		members := make([]member, len(family))
		for i, at := range family {
			changed, err := site.With(configurations[at]...)
			if err != nil {
				return nil, err
			}
			members[i] = member{site: changed, result: &results[at]}
			if i > 0 {
				members[i].net = changed.repopulated(members[0].net)
			} else if members[i].net, err = changed.compile(); err != nil {
				return nil, err
			}
		}
		if err := solveFamily(ctx, members, opts); err != nil {
			return nil, err
		}
		for i, at := range family {
			results[at].Settings = members[i].site.Assigned(configurations[at])
		}
	}
	return results, nil
}

// A member is one configuration of a family, and the place for its result.
type member struct {
	site   *Site
	net    *network.Network
	result *Result
}

// repopulated is the network of another site of the family, with this one's populations.
func (s *Site) repopulated(net *network.Network) *network.Network {
	own := *net
	own.Classes = slices.Clone(net.Classes)
	for c := range own.Classes {
		own.Classes[c].Population = s.Workloads[c].population()
	}
	return &own
}

// families groups the indices of the configurations whose settings are the
// same but for the value of the last population that each one sets. One that
// sets none is a family by itself.
func families(configurations [][]Setting) [][]int {
	// Each distinct list of settings gets a number, one setting at a time.
	type extension struct {
		list    int
		setting Setting
	}
	lists, familyOf := map[extension]int{}, map[int]int{}
	var found [][]int
	for i, settings := range configurations {
		swept, list := -1, 0
		for j, setting := range settings {
			if f := setting.Address.Field; f == Users || f == Jobs {
				swept = j
			}
		}
		if swept < 0 {
			found = append(found, []int{i})
			continue
		}
		for j, setting := range settings {
			if j == swept {
				setting.Value = Value{}
			}
			key := extension{list, setting}
			if list = lists[key]; list == 0 {
				list = len(lists) + 1
				lists[key] = list
			}
		}
		family, ok := familyOf[list]
		if !ok {
			family, found = len(found), append(found, nil)
			familyOf[list] = family
		}
		found[family] = append(found[family], i)
	}
	return found
}

func solveFamily(ctx context.Context, members []member, opts Options) error {
	class := sweptClass(members)
	if class < 0 || !opts.method().analytic() || isPaced(members[0].net) || needsLayers(members[0].net) {
		for _, m := range members {
			var err error
			if *m.result, err = m.site.solve(ctx, m.net, opts); err != nil {
				return err
			}
		}
		return nil
	}
	populations := make([]float64, len(members))
	for i, m := range members {
		populations[i] = m.net.Classes[class].Population
	}
	solutions, err := analytic.Sweep(ctx, members[0].net, class, populations, opts.method().effort())
	if err != nil {
		return opts.failed(err)
	}
	for i, m := range members {
		if *m.result, err = m.site.finish(ctx, m.net, solutions[i], opts); err != nil {
			return err
		}
	}
	return nil
}

// sweptClass is the class whose population differs within a family, or −1.
func sweptClass(members []member) int {
	for c, class := range members[0].net.Classes {
		if slices.ContainsFunc(members, func(m member) bool { return m.net.Classes[c].Population != class.Population }) {
			return c
		}
	}
	return -1
}
