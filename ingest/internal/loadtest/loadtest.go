// Package loadtest is what the readers of load tests' reports have in common.
package loadtest

import (
	"math"
	"regexp"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

var (
	leadNumber = regexp.MustCompile(`^[\s:=]*(\d+(?:[.,]\d+)?)`)
	timeAmount = regexp.MustCompile(`(\d+(?:[.,]\d+)?)(ns|us|µs|μs|ms|s|m|h)`)
)

// After is the number that follows a label in a line, past any colon or equals
// sign. It reports whether there is one.
func After(line, label string) (float64, bool) {
	if _, rest, ok := strings.Cut(line, label); ok {
		if match := leadNumber.FindStringSubmatch(rest); match != nil {
			x := record.Number(match[1])
			return x, !math.IsNaN(x)
		}
	}
	return math.NaN(), false
}

// A Figure is a number of a report, and the label that comes before it.
type Figure struct {
	Label string
	Value *float64
}

// Take sets the first of the figures that is in a line, and reports whether there was one.
func Take(line string, figures ...Figure) bool {
	for _, f := range figures {
		if x, ok := After(line, f.Label); ok {
			*f.Value = x
			return true
		}
	}
	return false
}

// Seconds reads a time such as 1.5ms, 1.00m or 1m30s. It is NaN for anything else.
func Seconds(text string) float64 {
	if text == "" || timeAmount.ReplaceAllString(text, "") != "" {
		return math.NaN()
	}
	units := map[string]float64{"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1, "m": 60, "h": 3600}
	var seconds float64
	for _, match := range timeAmount.FindAllStringSubmatch(text, -1) {
		seconds += record.Number(match[1]) * units[match[2]]
	}
	return seconds
}

// Measured is x, or NaN if it is not above 0: tools print 0 for a time that
// they did not measure, or that is too short for their decimals.
func Measured(x float64) float64 {
	if x > 0 && !math.IsInf(x, 1) {
		return x
	}
	return math.NaN()
}

// Stated is x, or 0 if it is not known, as the settings of a [record.Run] are.
func Stated(x float64) float64 {
	if math.IsNaN(Measured(x)) {
		return 0
	}
	return x
}

// SetPercentile keeps the percentile at a level from 0 to 100, if it is one that is modelled.
func SetPercentile(t *record.Totals, level, seconds float64) {
	if p := map[float64]*float64{50: &t.P50, 90: &t.P90, 95: &t.P95, 99: &t.P99, 99.9: &t.P999}[level]; p != nil {
		*p = Measured(seconds)
	}
}

// SetCounts sets the counts and the throughput from figures that include the failures.
func SetCounts(t *record.Totals, requests, failures, perSecond float64) {
	t.Completions, t.Errors, t.Throughput = max(requests-failures, 0), failures, perSecond
	if failures > 0 {
		t.Throughput *= t.Completions / max(requests, failures)
	}
}

// WarnOfMixedMean is for a tool that times failed requests along with the others.
func WarnOfMixedMean(run *record.Run, out *record.File) {
	const notable = 0.01 // failures for each success, by judgement
	if run.Errors > notable*run.Completions {
		out.Warnf("biased-response", "the response times include those of the failed requests, which the report does not keep apart")
	}
}

// SetOpen makes a run one at a fixed rate, which its report does not state. Its
// response times must count from the planned start of each request.
func SetOpen(run *record.Run, perSecond float64, out *record.File) {
	run.Rate = Stated(perSecond)
	out.Notef("throughput-as-load", "the test ran at a fixed rate, which is taken to be the rate that was reached")
	// By Little's law, more requests were due than there were connections to send them on.
	if run.Users > 0 && run.Rate*run.Response > run.Users {
		out.Warnf("load-not-reached", "the test fell behind its schedule at %s: the rate asked for was higher, and the response times are mostly backlog",
			models.Rate.Format(run.Rate))
	}
}

// Progress collects the throughputs that a tool prints during a run.
type Progress struct {
	sums  []float64 // of groups of readings, which are joined in pairs to bound the memory
	group int       // readings in a full group, less 1
	count int       // readings in the last group
}

// Add takes in the next reading.
func (p *Progress) Add(throughput float64) {
	const mostGroups = 1024 // a bound on memory, by judgement
	if len(p.sums) == mostGroups && p.count > p.group {
		for i := range mostGroups / 2 {
			p.sums[i] = p.sums[2*i] + p.sums[2*i+1]
		}
		p.sums, p.group = p.sums[:mostGroups/2], 2*p.group+1
		p.count = p.group + 1
	}
	if len(p.sums) == 0 || p.count > p.group {
		p.sums, p.count = append(p.sums, 0), 0
	}
	p.sums[len(p.sums)-1] += throughput
	p.count++
}

// Check warns if the run's two halves differ by more than a quarter, and starts afresh.
func (p *Progress) Check(out *record.File) {
	sums, size := p.sums, float64(p.group+1)
	if p.count <= p.group && len(sums) > 0 {
		sums = sums[:len(sums)-1]
	}
	*p = Progress{}
	half := len(sums) / 2
	var first, second float64
	for i := range half {
		first += sums[i] / (size * float64(half))
		second += sums[len(sums)-1-i] / (size * float64(half))
	}
	const steady = 0.75 // the lower half's throughput over the higher's, by judgement
	if half >= 2 && min(first, second) < steady*max(first, second) {
		out.Warnf("unsteady-run", "a run was not steady: its throughput was %s in the first half and %s in the second",
			models.Throughput.Format(first), models.Throughput.Format(second))
	}
}
