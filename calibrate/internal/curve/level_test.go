package curve

import (
	"math"
	"slices"
	"testing"
)

func doubling(throughputs ...float64) []Run {
	runs := make([]Run, len(throughputs))
	for i, x := range throughputs {
		runs[i] = Run{Config{Users: math.Exp2(float64(i))}, Outcome{x, math.NaN(), math.NaN()}}
	}
	return runs
}

func usersOf(levels []level) []float64 {
	var users []float64
	for _, l := range levels {
		users = append(users, l.Users)
	}
	return users
}

func TestScreenSetsAsideOnlyWhatNoQueueExplains(t *testing.T) {
	for name, c := range map[string]struct {
		runs            []Run
		dips, collapsed []float64
	}{
		"thrashing":   {runs: doubling(10, 19, 30, 16, 9, 5)},
		"a dip":       {runs: doubling(10, 19, 30, 3, 33, 32), dips: []float64{8}},
		"a collapse":  {runs: doubling(10, 19, 30, 33, 1, 2), collapsed: []float64{16, 32}},
		"superlinear": {runs: doubling(10, 25, 70, 200)},
	} {
		levels, _ := summarize(c.runs)
		sound, dips, collapsed := screen(levels)
		if !slices.Equal(usersOf(dips), c.dips) || !slices.Equal(usersOf(collapsed), c.collapsed) || len(sound)+len(dips)+len(collapsed) != len(levels) {
			t.Errorf("%s: dips at %v and a collapse at %v", name, usersOf(dips), usersOf(collapsed))
		}
	}
}

func TestSummarizeBoundsTheLevelsAndKeepsEveryRun(t *testing.T) {
	var runs []Run
	for i := range 5000 {
		runs = append(runs, Run{Config{Users: 0.5 + float64(i)/7, Cores: 2 << (i % 3)}, Outcome{Throughput: 100}})
	}
	levels, _ := summarize(runs)
	counts := map[int]int{}
	for _, l := range levels {
		counts[l.Cores] += l.runs
	}
	if len(levels) > maxGridLevels || len(levels) < maxGridLevels/2 || counts[2] != 1667 || counts[4] != 1667 || counts[8] != 1666 {
		t.Errorf("%d levels, with these runs by cores: %v", len(levels), counts)
	}
}
