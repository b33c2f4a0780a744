package accesslog

import (
	"regexp"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
)

// A timing is the stamp of a line, in Unix seconds, and its response time in an unknown unit.
type timing struct{ stamp, number float64 }

type timings struct {
	all       []timing
	fractions bool
}

// add passes over a time that has its own unit.
func (t *timings) add(stamp, response string) {
	if x := record.Number(response); x >= 0 {
		t.all = append(t.all, timing{float64(parseStamp(stamp).Unix()), x})
		t.fractions = t.fractions || strings.ContainsAny(response, ".e")
	}
}

func (t *timings) numbers() []float64 {
	numbers := make([]float64, len(t.all))
	for i, one := range t.all {
		numbers[i] = one.number
	}
	return numbers
}

// nginxTime fits the keys for nginx's times, which are in seconds.
var nginxTime = regexp.MustCompile(`(request_|upstream_response_|^req_?|^app)time$`)

// unitOfKey goes by the habits of servers, then by what makes a likely response time.
func (t *timings) unitOfKey(key, head string) (unit float64, sure bool) {
	has := func(mark string) bool { return strings.Contains(head, mark) }
	switch typical := record.Median(t.numbers()); {
	case len(t.all) == 0, t.fractions && nginxTime.MatchString(key):
		return 1, true
	case has(`"http.log.access`):
		return t.unitOfCaddy(), true
	case has(`"DownstreamStatus"`), key == "event.duration", // Traefik, ECS
		key == "latency" && (has(`"seq":`) && has(`"bytes_out":`) || has(`"latency_human":`)): // vegeta, Echo
		return 1e-9, true
	case key == "duration" && isEnvoyJSON(head):
		return 1e-3, true
	case key == "elapsedTime" && !t.fractions:
		return t.unitOfPercentD(true), false
	case t.fractions && typical < 1:
		return 1, false
	case typical < 2e3:
		return 1e-3, false
	case typical < 2e6:
		return 1e-6, false
	}
	return 1e-9, false
}

func isEnvoyJSON(head string) bool {
	return strings.Contains(head, `"response_flags"`) || strings.Contains(head, `"upstream_cluster"`)
}

// unitOfCaddy tells the duration_format: seconds have fractions, and the others none.
func (t *timings) unitOfCaddy() float64 {
	const fastest = 10_000 // nanoseconds, of a typical request; by judgement
	switch {
	case t.fractions:
		return 1
	case record.Median(t.numbers()) < fastest:
		return 1e-3
	}
	return 1e-9
}

// unitOfPercentD tells whether %D is in microseconds, as in Apache and from Tomcat 10
// on, or in the milliseconds of earlier Tomcats.
func (t *timings) unitOfPercentD(likeTomcat bool) float64 {
	const fastest, fastestTomcat = 60, 1000 // microseconds, of any request and of Tomcat's typical one; by judgement
	numbers := t.numbers()
	switch asMillis, asMicros := t.disorder(1e-3), t.disorder(1e-6); {
	case record.Median(numbers) < fastestTomcat && slices.Min(numbers) < fastest, asMillis < asMicros/2:
		return 1e-3
	case asMicros < asMillis/2:
		return 1e-6
	case likeTomcat && record.Median(numbers) < fastestTomcat:
		return 1e-3
	}
	return 1e-6
}

// disorder counts the requests that would have ended well before the one above them. Both
// servers stamp the start and write at the end, so in the right unit there are none.
func (t *timings) disorder(unit float64) (lines int) {
	const rounding = 1 // second, of the stamps
	end := func(i int) float64 { return t.all[i].stamp + unit*t.all[i].number }
	for i := 1; i < len(t.all); i++ {
		if end(i) < end(i-1)-rounding {
			lines++
		}
	}
	return lines
}
