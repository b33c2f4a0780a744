package curve

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/calibrate/internal/stats"
)

// A Run is one measurement. Its throughput is positive; its response and utilization
// are NaN where they were not measured.
type Run struct {
	Config
	Outcome
}

// A level stands for the runs of one configuration, or of several close ones.
type level struct {
	Run
	runs  int
	doubt float64 // the standard error of the log throughput, from the runs' own scatter
}

// Limits on the levels, which keep the time of sampling apart from the number of rows.
const (
	maxCurveLevels = 40
	maxGridLevels  = 80
)

// machine is the configuration without its load.
func (c Config) machine() Config {
	c.Users = 0
	return c
}

func compareConfigs(a, b Config) int {
	return cmp.Or(cmp.Compare(a.Cores, b.Cores), cmp.Compare(a.Speed, b.Speed), cmp.Compare(a.Pool, b.Pool),
		cmp.Compare(a.Locks, b.Locks), cmp.Compare(a.Think, b.Think), cmp.Compare(a.Users, b.Users))
}

func byUsers(a, b level) int { return cmp.Compare(a.Users, b.Users) }

// coordinates place a configuration so that equal ratios are equal distances.
// The first is that of the users.
type coordinates [6]float64

func (c Config) coordinates() coordinates {
	at := coordinates{c.Users, float64(c.Cores), c.Speed, min(float64(c.Pool), c.Users), float64(c.Locks), c.Think}
	for i, x := range at {
		at[i] = math.Log(cmp.Or(x, 1))
	}
	return at
}

// A scatter is the standard deviation of the log throughput among repeated runs.
type scatter struct {
	deviation float64
	freedom   int
}

// summarize merges the runs into levels, ordered by machine and then by users.
func summarize(runs []Run) ([]level, scatter) {
	limit := maxCurveLevels
	if slices.ContainsFunc(runs, func(r Run) bool { return r.machine() != runs[0].machine() }) {
		limit = maxGridLevels
	}
	places := make([]coordinates, len(runs))
	for i, r := range runs {
		places[i] = r.coordinates()
		places[i][3] = math.Log(float64(max(r.Pool, 1))) // pools stay apart, even where they do not bind
	}
	var groups [][]Run
	for width := 0.01; groups == nil; width *= 1.25 {
		groups = cluster(runs, places, width, limit)
	}
	var levels []level
	var deviations []float64
	for _, group := range groups {
		l := merge(group)
		levels = append(levels, l)
		for i := 1; i < len(group); i++ {
			deviations = append(deviations, math.Log(group[i].Throughput/group[i-1].Throughput)/math.Sqrt2)
		}
	}
	slices.SortFunc(levels, func(a, b level) int { return compareConfigs(a.Config, b.Config) })
	return levels, scatter{stats.Scale(deviations), len(deviations)}
}

// cluster groups the runs by cells of the given width, or gives nil for more than limit.
// Machines are merged far more reluctantly than loads.
func cluster(runs []Run, places []coordinates, width float64, limit int) [][]Run {
	var groups [][]Run
	index := map[coordinates]int{}
	for i, cell := range places {
		cell[0] /= 4
		for j := range cell {
			cell[j] = math.Round(4 * cell[j] / width)
		}
		g, seen := index[cell]
		if !seen {
			if len(groups) == limit {
				return nil
			}
			g, index[cell], groups = len(groups), len(groups), append(groups, nil)
		}
		groups[g] = append(groups[g], runs[i])
	}
	return groups
}

func merge(runs []Run) level {
	middle := func(of func(Run) float64) float64 {
		var values []float64
		for _, r := range runs {
			if x := of(r); !math.IsNaN(x) {
				values = append(values, x)
			}
		}
		return stats.Median(values)
	}
	whole := func(of func(Run) int) int { return int(middle(func(r Run) float64 { return float64(of(r)) })) }
	return level{Run{
		Config{
			Users: middle(func(r Run) float64 { return r.Users }),
			Think: middle(func(r Run) float64 { return r.Think }),
			Speed: middle(func(r Run) float64 { return r.Speed }),
			Cores: whole(func(r Run) int { return r.Cores }),
			Pool:  whole(func(r Run) int { return r.Pool }),
			Locks: whole(func(r Run) int { return r.Locks }),
		},
		Outcome{
			Throughput:  middle(func(r Run) float64 { return r.Throughput }),
			Response:    middle(func(r Run) float64 { return r.Response }),
			Utilization: middle(func(r Run) float64 { return r.Utilization }),
		},
	}, len(runs), standardError(runs)}
}

func standardError(runs []Run) float64 {
	logs := make([]float64, len(runs))
	for i, r := range runs {
		logs[i] = math.Log(r.Throughput)
	}
	floats.AddConst(-stats.Median(logs), logs)
	return stats.Scale(logs) / math.Sqrt(float64(len(runs)))
}

// screen sets aside the levels that no queue explains: lone dips, and those from a
// collapse on, where throughput falls to a fraction far faster than the load rises.
func screen(levels []level) (sound, dips, collapsed []level) {
	for curve := range byMachine(levels) {
		for i, l := range curve {
			if i > 0 && collapses(curve[i-1], curve[i:]) {
				collapsed = append(collapsed, curve[i:]...)
				break
			}
			if i > 0 && i < len(curve)-1 && l.Throughput < 0.6*min(curve[i-1].Throughput, curve[i+1].Throughput) {
				dips = append(dips, l)
			} else {
				sound = append(sound, l)
			}
		}
	}
	return sound, dips, collapsed
}

func collapses(before level, after []level) bool {
	const fraction = 0.3
	steep := after[0].Throughput*math.Pow(after[0].Users/before.Users, 1.5) < before.Throughput
	return steep && !slices.ContainsFunc(after, func(l level) bool { return l.Throughput > fraction*before.Throughput })
}

// valleys gives the share by which each inner level lies below the loads on both sides of
// it, which no queue explains. It sorts the levels.
func valleys(levels []level) []float64 {
	slices.SortFunc(levels, func(a, b level) int { return compareConfigs(a.Config, b.Config) })
	highest := func(levels []level) float64 {
		return slices.MaxFunc(levels, func(a, b level) int { return cmp.Compare(a.Throughput, b.Throughput) }).Throughput
	}
	var depths []float64
	for curve := range byMachine(levels) {
		for i := 1; i < len(curve)-1; i++ {
			depths = append(depths, 1-curve[i].Throughput/min(highest(curve[:i+1]), highest(curve[i:])))
		}
	}
	return depths
}

// zigzag is the mean of the valleys but the deepest, since one bad run does not make a test erratic.
func zigzag(depths []float64) float64 {
	if len(depths) < 2 {
		return 0
	}
	return (floats.Sum(depths) - floats.Max(depths)) / float64(len(depths)-1)
}

// byMachine yields the levels of each machine in turn.
func byMachine(levels []level) iter.Seq[[]level] {
	return func(yield func([]level) bool) {
		start := 0
		for end := 1; end <= len(levels); end++ {
			if end < len(levels) && levels[end].machine() == levels[start].machine() {
				continue
			}
			if !yield(levels[start:end]) {
				return
			}
			start = end
		}
	}
}
