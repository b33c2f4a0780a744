package plateau

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"
)

// hold is so many seconds at one level.
func hold(seconds int, users, throughput float64) []Step {
	return slices.Repeat([]Step{{1, users, throughput}}, seconds)
}

func ramp(seconds int, usersPerSecond, throughputPerUser float64) (steps []Step) {
	for i := range seconds {
		users := float64(i+1) * usersPerSecond
		steps = append(steps, Step{1, users, users * throughputPerUser})
	}
	return steps
}

func TestFind(t *testing.T) {
	for _, c := range []struct {
		name  string
		steps []Step
		want  []Span
	}{
		{"stairs", slices.Concat(hold(10, 1, 50), hold(10, 2, 90), hold(1, 3, 120), hold(10, 4, 150)), []Span{{1, 9}, {11, 19}, {22, 30}}},
		{"warm-up", slices.Concat(hold(6, 8, 40), hold(24, 8, 100)), []Span{{6, 29}}},
		{"two runs at one level", slices.Concat(hold(10, 8, 100), hold(20, 0, 0), hold(10, 8, 100)), []Span{{1, 9}, {31, 39}}},
		{"a ramp too fast to follow", ramp(20, 100, 0.5), nil},
		{"too few requests", hold(20, 1, 0.1), nil},
		{"no users", hold(20, 0, 100), nil},
	} {
		if got := Find(c.steps); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, got, c.want)
		}
	}
}

// busyUsers reads the busy users of an open test once a second: a Poisson number, as in M/G/∞.
func busyUsers(seconds int, mean float64, seed uint64) (steps []Step) {
	busy := distuv.Poisson{Lambda: mean, Src: rand.NewPCG(seed, 0)}
	for range seconds {
		steps = append(steps, Step{1, busy.Rand(), 20 * mean})
	}
	return steps
}

func TestOpenTestsAreKnownByTheirUsers(t *testing.T) {
	for seed := range uint64(20) {
		for _, mean := range []float64{0.05, 0.5, 1, 5, 50, 500} {
			if !IsOpen(busyUsers(60, mean, seed)) {
				t.Errorf("seed %d: missed a test with %g busy users", seed, mean)
			}
		}
		if !IsOpen(slices.Concat(busyUsers(60, 5, seed), ramp(100, 6, 1), hold(600, 600, 600))) {
			t.Errorf("seed %d: missed a test that ran out of users", seed)
		}
	}
}

func TestSetUsersAreNeverOpen(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var steps []Step
		for range rapid.IntRange(0, 30).Draw(t, "runs") {
			users := float64(rapid.IntRange(1, 500).Draw(t, "users"))
			steps = slices.Concat(steps, hold(rapid.IntRange(0, 1).Draw(t, "unread"), 0, 5), ramp(rapid.IntRange(0, 3).Draw(t, "ramp"), users/4, 1),
				hold(rapid.IntRange(5, 15).Draw(t, "seconds"), users, users), hold(rapid.IntRange(0, 9).Draw(t, "pause"), 0, 0))
		}
		if IsOpen(steps) {
			t.Fatalf("took %v for open", steps)
		}
	})
}

func TestOneSlowUserIsOnePlateau(t *testing.T) {
	steps := slices.Repeat(slices.Concat(hold(1, 1, 1), hold(29, 0, 0)), 80)
	if got := Find(steps); len(got) != 1 || got[0].To-got[0].From < len(steps)/2 {
		t.Errorf("got %v, want one span of most of the %d steps", got, len(steps))
	}
}

func TestSlowRampGivesACurve(t *testing.T) {
	if got := Find(ramp(100, 1, 10)); len(got) < 8 {
		t.Errorf("got %v, want at least 8 levels", got)
	}
}

func TestSpansAreInOrderAndLevel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var steps []Step
		for range rapid.IntRange(0, 12).Draw(t, "stretches") {
			users := float64(rapid.IntRange(0, 30).Draw(t, "users"))
			steps = append(steps, hold(rapid.IntRange(1, 15).Draw(t, "seconds"), users, users*rapid.Float64Range(0, 20).Draw(t, "pace"))...)
		}
		end := 0
		for _, s := range Find(steps) {
			if s.From < end || s.To <= s.From || s.To > len(steps) {
				t.Fatalf("span %v after step %d of %d", s, end, len(steps))
			}
			fewest, most := 30.0, 0.0
			for _, step := range steps[s.From:s.To] {
				if step.Users > 0 {
					fewest, most = min(fewest, step.Users), max(most, step.Users)
				}
			}
			if end = s.To; most > 1.36*fewest {
				t.Fatalf("span %v holds from %g to %g users", s, fewest, most)
			}
		}
	})
}
