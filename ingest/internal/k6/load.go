package k6

import (
	"math"
	"regexp"
	"strings"

	"github.com/headroom/headroom/ingest/internal/loadtest"
	"github.com/headroom/headroom/ingest/internal/record"
)

// An executor is how a test applies its load. Only the console's banner states it.
type executor uint8

const (
	unstated   executor = iota
	fixedUsers          // constant-vus, shared-iterations, per-vu-iterations
	fixedRate           // constant-arrival-rate
	rampedUsers
	rampedRate
	mixed // scenarios of several kinds, or one after another
)

var scenarioLine = regexp.MustCompile(`^\s*\* .+: (Up to )?[\d.]+ (looping VUs for|iterations/s for|iterations shared among|iterations for each of) `)

// with takes in a line of the banner, which may describe one more scenario.
func (e executor) with(line string) executor {
	match := scenarioLine.FindStringSubmatch(line)
	if match == nil {
		return e
	}
	var next executor
	switch ramps, open := match[1] != "", match[2] == "iterations/s for"; {
	case ramps && open:
		next = rampedRate
	case ramps:
		next = rampedUsers
	case open:
		next = fixedRate
	default:
		next = fixedUsers
	}
	if e != unstated && (e != next || strings.Contains(line, "startTime:")) {
		return mixed
	}
	return next
}

// guessExecutor goes by vus, the users at work, and vus_max, the pool that they are taken from.
// A closed test has no larger pool than it needs.
func (m metrics) guessExecutor() executor {
	fewest, most, pool := m["vus"].get("min"), m["vus"].get("max"), m["vus_max"].get("max")
	switch steady := fewest == most; {
	case steady && most < pool:
		return fixedRate
	case steady, most == pool && (m.usersHeld() || m.usersEndedOneByOne()):
		return fixedUsers
	case m.dropped() > 0:
		return fixedRate
	}
	return unstated
}

func (m metrics) dropped() float64 { return m["dropped_iterations"].get("count") }

// meanUsers is the mean number of users within an iteration, by Little's law.
func (m metrics) meanUsers() float64 {
	return m["iterations"].get("rate") * m["iteration_duration"].get("avg") / 1e3
}

// nearlyAll is the share of its most users from which a test counts as one of that many, by judgement.
const nearlyAll = 0.9

func (m metrics) usersHeld() bool { return m.meanUsers() >= nearlyAll*m["vus"].get("max") }

// usersEndedOneByOne reports whether all users can have been at work until the graceful
// stop, in which each only finishes its iteration. Those left at its end are cut off.
func (m metrics) usersEndedOneByOne() bool {
	left, longest := m["vus"].get("value"), m["iteration_duration"].get("max")/1e3
	if left != m["vus"].get("min") {
		return false
	}
	if math.IsNaN(longest) { // iterations are dropped only when every user is at work
		return m.dropped() > 0
	}
	length := m["iterations"].get("count") / m["iterations"].get("rate")
	return m.meanUsers()*length+left*longest >= nearlyAll*m["vus"].get("max")*(length-longest)
}

func (m metrics) setLoad(run *record.Run, stated executor, perSecond float64, out *record.File) {
	fewest, most := m["vus"].get("min"), m["vus"].get("max")
	e := stated
	if e == unstated {
		e = m.guessExecutor()
	}
	switch {
	case e == fixedRate:
		run.Rate = loadtest.Stated(perSecond * (1 + loadtest.Stated(m.dropped()/m["iterations"].get("count"))))
		if stated == unstated {
			out.Notef("throughput-as-load", "the test seems to have run at a fixed arrival rate, as it left users idle or dropped iterations")
		}
	case e == fixedUsers, e == rampedUsers && (fewest == most || m.usersHeld()):
		if run.Users = loadtest.Stated(most); fewest < most && m.meanUsers() < nearlyAll*most {
			out.Warnf("unsteady-run", "the %g users ended one by one, and only %.3g were at work on average, so the throughput is too low; "+
				"run the test for longer", most, m.meanUsers())
		}
	case e != unstated:
		out.Warnf("unknown-load", "the test had stages or unlike scenarios, and a summary mixes all levels of load; record it with --out csv")
	case fewest < most:
		out.Warnf("unknown-load", "the users varied from %g to %g; that does no harm at one fixed arrival rate, "+
			"but a summary mixes all levels of load, so record a test with stages with --out csv", fewest, most)
	}
	if stated != fixedUsers { // whose iterations are dropped when maxDuration is over
		warnOfDropped(m.dropped(), out)
	}
}

func warnOfDropped(dropped float64, out *record.File) {
	if dropped > 0 {
		out.Warnf("load-not-reached", "k6 dropped %.0f iterations, so it applied less load than was asked for; "+
			"if the test had a fixed arrival rate, raise preAllocatedVUs", dropped)
	}
}
