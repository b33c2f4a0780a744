package k6

import (
	"cmp"
	"math"
	"strings"
	"time"

	"github.com/buger/jsonparser"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/columns"
	"github.com/headroom/headroom/ingest/internal/record"
)

// JSON is the file of --out json, with one object on each line.
func JSON() record.Format {
	return record.Format{Name: "k6", Detect: isJSON, Read: readJSON}
}

// CSV is the file of --out csv.
func CSV() record.Format {
	return record.Format{Name: "k6", Detect: csvHeader().Detect, Read: readCSV}
}

// A point is one value of one metric. Its tags are looked up only when needed.
type point struct {
	metric, time string
	value        float64
	tag          func(name string) string
}

// wanted picks one of the nine or so points that each request yields.
func wanted(metric string) bool {
	return metric == "http_req_duration" || metric == "grpc_req_duration" || metric == "vus" || metric == "vus_max" || metric == "dropped_iterations"
}

// points counts the requests of a test, each with the latest reading of its users.
type points struct {
	out            *record.File
	users, dropped float64
	counted        bool

	fewest, most, pool float64 // of the readings of vus above 0, and of vus_max
}

func (ps *points) add(line int, p point) {
	end, ok := instant(p.time)
	if !ok || !(p.value >= 0 && p.value < 1e12) {
		ps.out.Skip(line)
		return
	}
	switch p.metric {
	case "vus":
		if ps.users = p.value; p.value > 0 {
			ps.fewest, ps.most = min(cmp.Or(ps.fewest, p.value), p.value), max(ps.most, p.value)
		}
	case "vus_max":
		ps.pool = max(ps.pool, p.value)
	case "dropped_iterations":
		if p.value == 1 { // an arrival rate drops them one at a time; those left at maxDuration come as a sum
			ps.dropped++
		}
	default:
		label := strings.TrimSpace(p.tag("method") + " " + p.tag("name"))
		ps.out.Requests.Add(record.Request{Label: label, End: end, Response: p.value / 1e3, Failed: p.failed(), Users: ps.users})
		ps.counted = true
		_, ps.out.Offset = end.Zone()
	}
}

func instant(text string) (time.Time, bool) {
	if t, ok := clock.Count(text, time.Second); ok {
		return t, true
	}
	t, err := time.Parse(time.RFC3339Nano, text)
	return t, err == nil
}

func (p point) failed() bool {
	if expected := p.tag("expected_response"); expected != "" {
		return strings.EqualFold(expected, "false")
	}
	status := record.Number(p.tag("status"))
	switch {
	case math.IsNaN(status):
		return p.tag("error")+p.tag("error_code") != ""
	case p.metric == "grpc_req_duration":
		return status != 0
	}
	return status == 0 || status >= 400
}

func (ps *points) close() {
	warnOfDropped(ps.dropped, ps.out)
	// A closed test uses its whole pool, unless a ramp was broken off.
	if ps.most > 0 && ps.most < ps.pool && ps.most-ps.fewest <= 1 {
		ps.out.Requests.ForgetUsers()
		ps.out.Notef("throughput-as-load", "at most %g of the %g users were at work, as at a set arrival rate, so the throughput stands for the load", ps.most, ps.pool)
	}
	if !ps.counted {
		ps.out.Warnf("no-measurements", "there are no points of http_req_duration or grpc_req_duration, from which requests are counted")
	}
}

func isJSON(head string) bool {
	first, _, _ := strings.Cut(strings.TrimSpace(head), "\n")
	kind, _ := jsonparser.GetString([]byte(first), "type")
	metric, _ := jsonparser.GetString([]byte(first), "metric")
	return (kind == "Metric" || kind == "Point") && metric != ""
}

func readJSON(in *record.Input, out *record.File) error {
	ps := points{out: out}
	var object []byte
	text := func(keys ...string) string {
		value, _ := jsonparser.GetString(object, keys...)
		return value
	}
	tag := func(name string) string { return text("data", "tags", name) }
	for n, line := range in.Lines() {
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		object = append(object[:0], line...)
		switch metric := text("metric"); {
		case metric == "" || !strings.HasSuffix(line, "}"):
			out.Skip(n)
		case wanted(metric) && text("type") == "Point":
			value, err := jsonparser.GetFloat(object, "data", "value")
			if err != nil {
				value = math.NaN()
			}
			ps.add(n, point{metric, text("data", "time"), value, tag})
		}
	}
	ps.close()
	return in.Err()
}

func csvHeader() columns.Test { return columns.Has("metric_name", "timestamp", "metric_value") }

func readCSV(in *record.Input, out *record.File) error {
	ps := points{out: out}
	isHeader := csvHeader()
	at := map[string]int{}
	var row []string
	cell := func(name string) string {
		if i, ok := at[name]; ok {
			return columns.Cell(row, i)
		}
		return ""
	}
	width := 0
	err := isHeader.Read(in, func(line int, cells []string) error {
		row = cells
		switch metric := cell("metric_name"); {
		case wanted(metric) && len(cells) < width:
			out.Skip(line)
		case wanted(metric):
			ps.add(line, point{metric, cell("timestamp"), columns.Number(cells, at["metric_value"]), cell})
		case math.IsNaN(record.Number(cell("metric_value"))) && isHeader(cells): // another run
			for _, name := range []string{
				"metric_name", "timestamp", "metric_value", "method", "name", "status", "expected_response", "error", "error_code",
			} {
				at[name] = columns.Index(cells, name)
			}
			ps.users, width = 0, 1+max(at["metric_value"], at["status"], at["expected_response"])
		}
		return nil
	})
	ps.close()
	return err
}
