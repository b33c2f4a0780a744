// Package groups tells apart the runs of different systems or tests.
//
// What the runs are called proposes groups: the names of their files, the text
// in their rows. What they measured decides: proposals whose curves agree are
// repeats of one test, and are one group.
package groups

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A Run is one point of a curve.
type Run struct {
	Labels []Label

	// Runs are compared only if their Settings are equal, and their Units are not known to differ.
	Settings string
	Units    float64 // of the processor, as recorded; 0 if not known

	Load                 float64
	IsClosed             bool    // the load is users, and no rate
	Throughput, Response float64 // NaN if not known
}

// A Label is a text about a run, as its words and numbers.
type Label struct {
	Name   string // of a column; "" for the file's name
	Tokens []string
}

// A Group is the runs of one system under one test.
type Group struct {
	Name    string
	Runs    []int   // indexes
	Members []Group // the proposals that it is made of
	Loads   int     // how many different ones were run
	Peak    float64 // the highest throughput; 0 if none is known

	terms []string // that all its runs have
}

// All is the name of no group, so that it can stand for them all.
const All = "all"

// By judgement: the repeats of a load test on one machine seldom differ by more.
const (
	throughputTolerance = 1.2
	responseTolerance   = 2
)

// Find divides runs into groups. The first has the most loads, and of several such it is the slowest.
func Find(runs []Run) []Group {
	var proposals []Group
	for _, p := range propose(runs) {
		proposals = append(proposals, splitSweeps(runs, p)...)
	}
	name(proposals)
	slices.SortStableFunc(proposals, func(a, b Group) int { return b.Loads - a.Loads })
	var groups []Group
	for _, p := range proposals {
		at := nearest(runs, groups, p)
		if at < 0 {
			at, groups = len(groups), append(groups, Group{terms: p.terms})
		}
		g := &groups[at]
		g.Runs, g.Members, g.terms = append(g.Runs, p.Runs...), append(g.Members, p), shared(g.terms, p.terms)
	}
	for i := range groups {
		groups[i].sumUp(runs)
	}
	name(groups)
	slices.SortStableFunc(groups, func(a, b Group) int { return cmp.Or(b.Loads-a.Loads, cmp.Compare(a.Peak, b.Peak)) })
	return groups
}

// nearest is the index of the group that a proposal agrees with best, or -1. Where
// their loads do not meet, it is the group that is named most like it.
func nearest(runs []Run, groups []Group, p Group) int {
	best, least, mostTerms := -1, 1.0, -1
	for i, g := range groups {
		d, terms := distance(runs, g.Runs, p.Runs), len(shared(g.terms, p.terms))
		if math.IsNaN(d) {
			d = 1
		}
		if d < least || d == least && terms > mostTerms {
			best, least, mostTerms = i, d, terms
		}
	}
	return best
}

func (g *Group) sumUp(runs []Run) {
	loads := map[float64]bool{}
	for _, i := range g.Runs {
		if loads[runs[i].Load] = true; runs[i].Throughput > g.Peak {
			g.Peak = runs[i].Throughput
		}
	}
	g.Loads = len(loads)
}

func shared(a, b []string) []string {
	return slices.DeleteFunc(slices.Clone(a), func(term string) bool { return !slices.Contains(b, term) })
}

// Names lists the names of groups.
func Names(groups []Group) (names []string) {
	for _, g := range groups {
		names = append(names, g.Name)
	}
	return names
}

// name calls each group by the terms that not all have. The names differ, and are safe in a shell.
func name(groups []Group) {
	const mostTerms = 6 // by judgement
	if len(groups) == 0 {
		return
	}
	common := groups[0].terms
	for _, g := range groups {
		common = shared(common, g.terms)
	}
	taken := map[string]int{}
	for i := range groups {
		g := &groups[i]
		own := slices.DeleteFunc(slices.Clone(g.terms), func(term string) bool { return slices.Contains(common, term) })
		if g.Name = strings.Join(own[:min(len(own), mostTerms)], "-"); g.Name == "" {
			g.Name = strings.Join(Names(g.Members[:min(len(g.Members), 2)]), "+")
		}
		g.Name = cmp.Or(g.Name, "plain")
		if taken[g.Name]++; taken[g.Name] > 1 || g.Name == All {
			g.Name += "-" + strconv.Itoa(taken[g.Name])
		}
	}
}
