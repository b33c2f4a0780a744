package models

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/headroom/headroom/models/internal/network"
)

// A callGraph holds each resource's calls, by index. It is nil for a site that has none.
type callGraph [][][]int

// callGraph refuses an unknown callee, one that is named twice, and a cycle.
func (s *Site) callGraph() (callGraph, error) {
	var graph callGraph
	for i := range s.Resources {
		r := &s.Resources[i]
		if len(r.Calls) > 0 && graph == nil {
			graph = make(callGraph, len(s.Resources))
		}
		var seen []int
		for _, names := range r.Calls {
			if len(names) == 0 {
				return nil, faultAt(r.Name, callsKey, "holds an empty list; remove it")
			}
			for _, name := range names {
				switch k := s.resourceIndex(name); {
				case k < 0:
					return nil, &FieldError{Address{Owner: r.Name, Field: callsKey}, UnknownWord("resource", name, s.names(ofResource))}
				case slices.Contains(seen, k):
					return nil, faultAt(r.Name, callsKey, "names "+name+" twice; name it once, and give the number of calls as the workload's visits")
				default:
					seen = append(seen, k)
				}
			}
			graph[i] = append(graph[i], slices.Clip(seen[len(seen)-len(names):]))
		}
	}
	if cycle := graph.cycle(); cycle != nil {
		names := make([]string, len(cycle))
		for i, k := range cycle {
			names[i] = s.Resources[k].Name
		}
		return nil, faultAt(names[0], callsKey, "the calls go round in a circle ("+strings.Join(names, " → ")+"); remove one of them")
	}
	return graph, nil
}

// cycle finds a way from a resource back to itself, or returns nil.
func (g callGraph) cycle() []int {
	cleared := make([]bool, len(g))
	var from func(path []int) []int
	from = func(path []int) []int {
		k := path[len(path)-1]
		if first := slices.Index(path, k); first < len(path)-1 {
			return path[first:]
		}
		if cleared[k] {
			return nil
		}
		for _, group := range g[k] {
			for _, callee := range group {
				if cycle := from(append(path, callee)); cycle != nil {
					return cycle
				}
			}
		}
		cleared[k] = true
		return nil
	}
	path := make([]int, 1, len(g)+1)
	for path[0] = range g {
		if cycle := from(path); cycle != nil {
			return cycle
		}
	}
	return nil
}

// callers lists those of each resource.
func (g callGraph) callers() [][]int {
	callers := make([][]int, len(g))
	for k, groups := range g {
		for _, group := range groups {
			for _, callee := range group {
				callers[callee] = append(callers[callee], k)
			}
		}
	}
	return callers
}

// passingDemand is the time of a job at a resource that it only passes on the
// way to its callees, in seconds. It is too short to show in any measure.
const passingDemand = 1e-12

// connect makes sure that calls reach every demand of a class. Where they need
// a caller at which the workload states a demand of 0, such as a connection
// pool, the class passes through it.
func (s *Site) connect(w *Workload, class *network.Class, callers [][]int) error {
	dead := make([]bool, len(callers)) // no call can reach it
	var reach func(k int) bool
	reach = func(k int) bool {
		if len(callers[k]) == 0 || slices.ContainsFunc(callers[k], func(i int) bool { return class.Demands[i] > 0 }) {
			return true
		}
		found := false
		for _, i := range callers[k] {
			if _, stated := w.Demands[s.Resources[i].Name]; stated && !dead[i] && reach(i) {
				class.Demands[i], found = passingDemand, true
			}
		}
		dead[k] = !found
		return found
	}
	for k := range callers {
		if class.Demands[k] == 0 || len(callers[k]) == 0 {
			continue
		}
		callee, caller := s.Resources[k].Name, s.Resources[callers[k][0]].Name
		if w.Routing != nil {
			return faultAt(w.Name, routingKey, "leads to "+callee+", which "+caller+" calls; give demands and visits instead, or remove the call")
		}
		if !reach(k) {
			return &FieldError{Address{w.Name, Demands, callee}, fmt.Errorf(
				"no call reaches it, because %s has no demand at %s, which calls it; give it one there, even 0", w.Name, caller)}
		}
	}
	return nil
}

// checkCalls finds the faults of the call graph that show before the site is calibrated.
func (s *Site) checkCalls() error {
	graph, err := s.callGraph()
	if graph == nil || len(s.Unknowns()) > 0 {
		return err
	}
	_, err = s.compile()
	if fault, ok := errors.AsType[*FieldError](err); ok && fault.Address.Field != "" {
		return err
	}
	return nil
}
