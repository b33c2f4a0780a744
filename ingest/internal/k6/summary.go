// Package k6 reads the summaries of Grafana k6, and the points that it writes with --out.
package k6

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/headroom/headroom/ingest/internal/loadtest"
	"github.com/headroom/headroom/ingest/internal/record"
)

// Summary is the JSON of --summary-export, or the data given to handleSummary.
func Summary() record.Format {
	return record.Format{Name: "k6", Detect: isSummary, Read: readSummaries}
}

func isSummary(head string) bool {
	has := func(key string) bool { return strings.Contains(head, `"`+key+`"`) }
	return strings.HasPrefix(strings.TrimSpace(head), "{") &&
		(has("root_group") || has("setup_data") || has("metrics") && (has("http_reqs") || has("http_req_duration") || has("iterations")))
}

// A metric is its statistics by name, such as avg or p(95). Times are in milliseconds.
type metric map[string]float64

// UnmarshalJSON finds the numbers directly under the metric, or under "values".
func (m *metric) UnmarshalJSON(text []byte) error {
	var members map[string]json.RawMessage
	if err := json.Unmarshal(text, &members); err != nil {
		return errors.New("a metric is not an object")
	}
	if values, ok := members["values"]; ok {
		members = nil
		if err := json.Unmarshal(values, &members); err != nil {
			return errors.New("the values of a metric are not an object")
		}
	}
	*m = metric{}
	for name, value := range members {
		(*m)[name] = record.Number(strings.Trim(string(value), `"`))
	}
	return nil
}

func (m metric) get(name string) float64 {
	if x, ok := m[name]; ok && x >= 0 && x < 1e15 {
		return x
	}
	return math.NaN()
}

// A summary holds the metrics alone: setup_data may hold tokens.
type summary struct {
	Metrics metrics

	// The layout of --new-machine-readable-summary.
	Config  struct{ Duration json.RawMessage }
	Results struct {
		Metrics []struct {
			Name   string
			Values metric
		}
	}
}

func (s *summary) metrics() metrics {
	if s.Metrics != nil {
		return s.Metrics
	}
	all := metrics{}
	for _, m := range s.Results.Metrics {
		values := metric{"rate": m.Values.get("count") / record.Number(string(s.Config.Duration)), "passes": m.Values.get("matches")}
		for name, x := range m.Values {
			if level, ok := strings.CutPrefix(name, "p"); ok && record.Number(level) > 0 {
				name = "p(" + level + ")"
			}
			values[name] = x
		}
		all[m.Name] = values
	}
	return all
}

func readSummaries(in *record.Input, out *record.File) error {
	text, err := in.All()
	if err != nil {
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	for line := 1; ; {
		var s summary
		from := decoder.InputOffset()
		err := decoder.Decode(&s)
		if errors.Is(err, io.EOF) {
			return nil
		}
		// handleSummary may add members of its own, under any name.
		if _, foreign := errors.AsType[*json.UnmarshalTypeError](err); err != nil && (!foreign || s.Metrics == nil) {
			return record.Errorf(line, "the summary that starts here is not k6's JSON, or is cut short: %w", err)
		}
		s.metrics().addRun(line, unstated, out)
		line += bytes.Count(text[from:decoder.InputOffset()], []byte("\n"))
	}
}

// metrics are those of one run, by name.
type metrics map[string]metric

const goodRequests = "http_req_duration{expected_response:true}"

func (m metrics) addRun(line int, stated executor, out *record.File) {
	out.Clock = record.NoClock
	requests, times := m["http_reqs"], m[goodRequests]
	if requests == nil {
		if requests, times = m["iterations"], m["iteration_duration"]; requests == nil {
			out.Warnf("no-measurements", "the summary at line %d has neither http_reqs nor iterations, and is left out", line)
			return
		}
		out.Warnf("missing-field", "the test made no HTTP requests, so its iterations count as requests, and any sleep as part of their response times")
	}
	run := record.Run{Line: line, Totals: record.NoTotals(), Duration: loadtest.Stated(requests.get("count") / requests.get("rate"))}
	loadtest.SetCounts(&run.Totals, requests.get("count"), m.failures(out), requests.get("rate"))
	if times == nil {
		times = m["http_req_duration"]
		loadtest.WarnOfMixedMean(&run, out)
	}
	run.Response, run.P50 = loadtest.Measured(times.get("avg")/1e3), loadtest.Measured(times.get("med")/1e3)
	for _, level := range []float64{50, 90, 95, 99, 99.9} {
		if millis := times.get(fmt.Sprintf("p(%g)", level)); millis > 0 {
			loadtest.SetPercentile(&run.Totals, level, millis/1e3)
		}
	}
	m.setLoad(&run, stated, requests.get("rate"), out)
	out.Runs = append(out.Runs, run)
}

func (m metrics) failures(out *record.File) float64 {
	failed, ok := m["http_req_failed"]
	if !ok && m["http_reqs"] != nil {
		out.Warnf("missing-field", "there is no http_req_failed, as before k6 0.31, so all requests count as successful")
	}
	// The metric is "the request failed", so a failed request passes.
	if count := failed.get("passes"); count >= 0 {
		return count
	}
	share := max(loadtest.Stated(failed.get("rate")), loadtest.Stated(failed.get("value")))
	return math.Round(share * loadtest.Stated(m["http_reqs"].get("count")))
}
