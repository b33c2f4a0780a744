package accesslog

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/record"
)

// IIS is the W3C extended format, as IIS and others write it.
func IIS() record.Format { return record.Format{Name: "iis", Detect: isW3C, Read: readW3C} }

// fieldsLine also fits Azure's, which lacks the word Fields.
var fieldsLine = regexp.MustCompile(`(?m)^\s*#(?:Fields:| date )(?:.*\s)?(?:sc-status|cs-uri-stem)\b`)

func isW3C(head string) bool {
	return (strings.Contains(head, "#Fields:") || strings.Contains(head, "# date ")) && fieldsLine.MatchString(head)
}

// A w3cLayout is where the latest #Fields puts the columns that are read; -1 if nowhere.
type w3cLayout struct {
	date, time, method, path, query, status, taken int
	width                                          int
}

type w3cReader struct {
	record.Hints
	unit float64 // of the response time, if the user said
	out  *record.File

	w3cLayout
	day   string // of the latest #Date, for rows that have none
	cells []string
}

// readW3C goes line by line, since each #Fields may change the columns.
func readW3C(in *record.Input, out *record.File) error {
	unit, err := secondsIn(in.TimeUnit)
	if err != nil {
		return err
	}
	r := &w3cReader{Hints: in.Hints, unit: unit, out: out}
	var lines census
	for n, line := range in.Lines() {
		switch line = strings.TrimSpace(line); {
		case line == "":
		case line[0] == '#':
			if err := r.directive(n, line); err != nil {
				return err
			}
		default:
			q, k := r.parse(line)
			if lines.count(k, &q); k == request {
				out.Requests.Add(q)
			} else if k == unread {
				out.Skip(n)
			}
		}
	}
	lines.explain(out)
	return in.Err()
}

func (r *w3cReader) directive(n int, line string) error {
	names := strings.Fields(strings.TrimPrefix(line, "#Fields:"))
	if len(names) > 1 && (names[0] == "#Date:" || names[0] == "#Start-Date:") {
		r.day = names[1]
	}
	if !strings.HasPrefix(line, "#Fields:") && !strings.HasPrefix(line, "# date ") {
		return nil
	}
	names = slices.DeleteFunc(names, func(name string) bool { return name == "#" })
	at := func(spellings ...string) int {
		for _, spelling := range spellings {
			if i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, spelling) }); i >= 0 {
				return i
			}
		}
		return -1
	}
	r.w3cLayout = w3cLayout{
		date: at("date", "date-local"), time: at("time", "time-local"), method: at("cs-method"), path: at("cs-uri-stem", "cs-uri"),
		query: at("cs-uri-query"), status: at("sc-status"), taken: at("TimeTakenMS", "time-taken"), width: len(names),
	}
	if r.TimeField != "" {
		if r.taken = at(r.TimeField); r.taken < 0 {
			return record.Errorf(n, "there is no field %q; check time_field", r.TimeField)
		}
	}
	if r.time < 0 || r.status < 0 {
		return record.Errorf(n, "the log lacks the field time or sc-status; turn them on in the site's logging")
	}
	if at("time") < 0 {
		r.out.Clock = record.Local
	}
	if r.taken < 0 {
		r.out.Warnf("missing-field", "found no response times; turn on the field time-taken in the site's logging")
	}
	return nil
}

func (r *w3cReader) cell(i int) string {
	if i < 0 {
		return ""
	}
	return r.cells[i]
}

func (r *w3cReader) parse(line string) (q record.Request, _ kind) {
	r.cells = r.cells[:0]
	for rest := line; rest != "" && len(r.cells) <= r.width; {
		var cell string
		cell, rest = nextField(rest)
		r.cells = append(r.cells, cell)
	}
	if len(r.cells) != r.width {
		return q, unread
	}
	end, err := time.Parse(time.RFC3339, cmp.Or(r.cell(r.date), r.day)+"T"+r.cell(r.time)+"Z")
	status, isStatus := statusOf(r.cell(r.status))
	if err != nil || !isStatus {
		return q, unread
	}
	// IIS writes whole milliseconds. Those who follow the W3C's draft write seconds, with decimals.
	unit, taken := 1e-3, r.cell(r.taken)
	if strings.Contains(taken, ".") {
		unit = 1
	}
	q = record.Request{
		Label: strings.TrimSpace(r.cell(r.method) + " " + r.cell(r.path) + "?" + r.cell(r.query)),
		End:   end, Response: duration(taken, cmp.Or(r.unit, unit)),
	}
	q.SetStatus(status)
	return q, classifier{}.kind(line, &q, status)
}
