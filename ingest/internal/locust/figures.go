package locust

import (
	"strings"

	"github.com/headroom/headroom/ingest/internal/columns"
)

// figures is a row of either file, under the names of every release. Times are in milliseconds.
type figures struct {
	Time      columns.Text `csv:"timestamp"`
	Users     columns.Text `csv:"usercount"`
	Method    columns.Text `csv:"type,method"`
	Name      columns.Text `csv:"name"`
	Requests  columns.Text `csv:"requestcount,totalrequestcount,#requests"`
	Failures  columns.Text `csv:"failurecount,totalfailurecount,#failures"`
	PerSecond columns.Text `csv:"requests/s"`
	Mean      columns.Text `csv:"averageresponsetime,totalaverageresponsetime"`
	Median    columns.Text `csv:"medianresponsetime"`
	P50       columns.Text `csv:"50%"`
	P90       columns.Text `csv:"90%"`
	P95       columns.Text `csv:"95%"`
	P99       columns.Text `csv:"99%"`
	P999      columns.Text `csv:"99.9%"`
}

// An entry is the figures of an endpoint, or of all. They include the failures.
type entry struct {
	label              string // "" for all
	requests, failures float64
	mean               float64 // seconds
}

func isHeader(cells []string) bool {
	return columns.Index(cells, "Name") >= 0 &&
		columns.Index(cells, "Request Count", "Total Request Count", "# requests") >= 0 &&
		columns.Index(cells, "Failure Count", "Total Failure Count", "# failures") >= 0
}

// A layout is what a header says of the rows below it.
type layout struct {
	rows     *columns.Unmarshaller[figures]
	hasUsers bool
	meanAt   int
}

func newLayout(header []string) (layout, error) {
	rows, err := columns.NewUnmarshaller[figures](header)
	return layout{
		rows:     rows,
		hasUsers: columns.Index(header, "User Count") >= 0,
		meanAt:   columns.Index(header, "Average Response Time", "Total Average Response Time"),
	}, err
}

// entry is the entry in a row, if it is whole: the last may be cut short in a
// file that Locust is still writing.
func (l layout) entry(f *figures, width int) (e entry, ok bool) {
	e = entry{"", f.Requests.Whole(), f.Failures.Whole(), f.Mean.Number() / 1e3}
	method, name := string(f.Method), string(f.Name)
	if method != "" && method != "None" || !strings.EqualFold(name, "Aggregated") && !strings.EqualFold(name, "Total") {
		e.label = strings.TrimSpace(method + " " + name)
	}
	return e, name != "" && min(e.requests, e.failures) >= 0 && max(e.requests, e.failures) < 1e15 && width > l.meanAt
}
