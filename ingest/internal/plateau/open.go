package plateau

import "math"

// IsOpen reports whether a test sent its requests on a schedule. The users that
// its tool reports are then only those that happened to be busy: their number
// flickers, or is mostly 0. A number that is set holds still between its turns.
func IsOpen(steps []Step) bool {
	const quickTurns, within = 6, 12 // steps
	var users []float64
	none := 0
	for _, s := range steps {
		if s.Throughput > 0 {
			if users = append(users, s.Users); s.Users == 0 {
				none++
			}
		}
	}
	at := turns(users)
	for i := quickTurns - 1; i < len(at); i++ {
		if at[i]-at[i-quickTurns+1] < within {
			return true
		}
	}
	return 2*none > len(users)
}

// turns lists where the users start to rise after a fall, or the reverse.
func turns(users []float64) (at []int) {
	var level, direction float64
	for i, n := range users {
		if change := n - level; math.Abs(change) > levelTolerance*level {
			if change*direction < 0 {
				at = append(at, i)
			}
			level, direction = n, change
		}
	}
	return at
}
