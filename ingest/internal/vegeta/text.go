package vegeta

import (
	"math"
	"regexp"
	"strings"

	"github.com/headroom/headroom/ingest/internal/loadtest"
	"github.com/headroom/headroom/ingest/internal/record"
)

// Text is the output of vegeta report, for one attack or many.
func Text() record.Format { return record.Format{Name: name, Detect: isText, Read: readText} }

var (
	firstRow    = regexp.MustCompile(`Requests\s+\[total(?:, rate|\])`)
	row         = regexp.MustCompile(`(Requests|Duration|Latencies|Success|Status Codes)\s+\[([^]]*)\]\s*(.*)`)
	statusCount = regexp.MustCompile(`\b(\d+):(\d+)`)
)

func isText(head string) bool {
	return strings.Contains(head, "[total") && firstRow.MatchString(record.Plain(head))
}

func readText(in *record.Input, out *record.File) error {
	return loadtest.ReadReports(in, out, func(line string) loadtest.Report {
		if !firstRow.MatchString(line) {
			return nil
		}
		return &text{report: report{successes: math.NaN(), times: record.NoTotals()}}
	})
}

// A text is a report that is being read.
type text struct {
	report
	begun bool
}

func (t *text) Read(line string) bool {
	match := row.FindStringSubmatch(line)
	if match == nil {
		return true
	}
	values := byName(match[2], match[3])
	switch match[1] {
	case "Requests":
		if t.begun {
			return false
		}
		t.begun = true
		t.requests, t.rate, t.throughput = record.Number(values["total"]), record.Number(values["rate"]), record.Number(values["throughput"])
	case "Duration":
		if t.seconds = loadtest.Seconds(values["total"]); math.IsNaN(t.rate) { // the first releases leave it out
			t.rate = t.requests / loadtest.Seconds(values["attack"])
		}
	case "Latencies":
		t.times.Response = loadtest.Measured(loadtest.Seconds(values["mean"]))
		for level, value := range values {
			loadtest.SetPercentile(&t.times, record.Number(level), loadtest.Seconds(value))
		}
	case "Success":
		t.successes = math.Round(t.requests * record.Number(strings.TrimSuffix(values["ratio"], "%")) / 100)
	default:
		t.countStatuses(match[3])
	}
	return true
}

// byName pairs the names in a row's brackets, which differ between releases, with its values.
func byName(names, values string) map[string]string {
	pairs := map[string]string{}
	for name := range strings.SplitSeq(names, ",") {
		var value string
		value, values, _ = strings.Cut(values, ",")
		pairs[strings.TrimSpace(name)] = strings.TrimSpace(value)
	}
	return pairs
}

// countStatuses is exact where the ratio is rounded, unless the row is cut short.
func (t *text) countStatuses(counts string) {
	var all, successes float64
	for _, match := range statusCount.FindAllStringSubmatch(counts, -1) {
		status, count := record.Number(match[1]), record.Number(match[2])
		if all += count; status >= 200 && status < 400 {
			successes += count
		}
	}
	if all == t.requests {
		t.successes = successes
	}
}
