// Package gatling reads Gatling's text log, and the summary on its console.
package gatling

import (
	"regexp"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/record"
)

const name = "gatling"

// Log is simulation.log, for as long as that was text.
func Log() record.Format { return record.Format{Name: name, Detect: isLog, Read: readLog} }

var logRow = regexp.MustCompile(`(?m)(?:^|\t)(?:RUN\t(?:.*\t)?\d{13}\t|REQUEST\t.*\t\d{13}\t\d{13}\t(?:OK|KO))`)

func isLog(head string) bool {
	return (strings.Contains(head, "RUN\t") || strings.Contains(head, "REQUEST\t")) && logRow.MatchString(head)
}

func readLog(in *record.Input, out *record.File) error {
	var (
		users    float64
		hasStart bool // without it, the users that began earlier are not known
	)
	for n, line := range in.Lines() {
		switch kind, cells := split(line); kind {
		case "RUN":
			users, hasStart = 0, true
		case "USER":
			if slices.Contains(cells, "END") {
				users = max(users-1, 0)
			} else if hasStart {
				users++
			}
		case "REQUEST":
			if q, ok := request(cells); ok {
				q.Users = users
				out.Requests.Add(q)
			} else {
				out.Skip(n)
			}
		case "GROUP":
			out.Notef("rows-left-out", "the rows of groups repeat their requests, and are left out")
		case "":
			if strings.TrimSpace(line) != "" {
				out.Skip(n)
			}
		}
	}
	if out.Requests.Empty() {
		out.Warnf("no-measurements", "there are no requests in the file")
	}
	return in.Err()
}

// split finds the kind of a row, and the cells after it. Up to release 2.1, two cells come before it.
func split(line string) (kind string, rest []string) {
	cells := strings.Split(line, "\t")
	for _, at := range [...]int{0, 2} {
		if at < len(cells) && slices.Contains([]string{"REQUEST", "USER", "GROUP", "RUN", "ERROR", "ASSERTION"}, cells[at]) {
			return cells[at], cells[at+1:]
		}
	}
	return "", nil
}

// request counts back from the status, since releases differ in what comes first.
// Before it stand the name and two times, or up to release 2.1 four.
func request(cells []string) (q record.Request, ok bool) {
	for at := 3; at < len(cells); at++ {
		status := strings.TrimSpace(cells[at])
		if status != "OK" && status != "KO" {
			continue
		}
		if q.End, ok = clock.Epoch(cells[at-1]); !ok {
			continue
		}
		first := at - 2
		if at > 4 && isTime(cells[at-3]) && isTime(cells[at-4]) {
			first = at - 4
		}
		start, ok := clock.Epoch(cells[first])
		q.Label, q.Response, q.Failed = cells[first-1], q.End.Sub(start).Seconds(), status == "KO"
		return q, ok && (q.Response >= 0 || q.Failed)
	}
	return q, false
}

func isTime(cell string) bool {
	if len(cell) != len("1700000000000") {
		return false
	}
	_, ok := clock.Epoch(cell)
	return ok
}
