package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

// manyRequests is the fewest rows that make a run, by judgement.
const manyRequests = 20

// hasRequestRows reports whether each row is one request: it has a time taken, and no
// measure of many. An outcome then settles it, and so do many rows at each moment or load.
func (s *section) hasRequestRows(all []*column) bool {
	taken := cmp.Or(s.with(models.Response), s.find(durationColumn))
	if taken == nil || taken.senses&ofMean != 0 || taken.address.Owner != "" || slices.ContainsFunc(s.columns, func(c *column) bool {
		isOfMany := c.kind >= measureColumn && c.address.Field != models.Response && (c.kind != countColumn || c.senses != ofRequests)
		return isOfMany && !s.isOutcome(c) && !s.isFault(c) && !s.mostly(c, isMissing) // a spreadsheet may have totals at the side
	}) {
		return false
	}
	levels := map[string]bool{}
	if load := s.load(); load != nil {
		for _, l := range s.body {
			levels[l.cell(load.index)] = true
		}
	}
	switch clock := s.find(timeColumn); {
	case len(s.body) < 2*len(levels):
		return false
	case slices.ContainsFunc(all, s.isOutcome):
		return true
	case taken.kind == durationColumn || len(s.body) < manyRequests*max(1, len(levels)):
		return false
	case clock != nil:
		return !s.keepsTime(clock)
	}
	return true
}

// keepsTime reports whether a column of times advances in even steps, as that of intervals does.
func (s *section) keepsTime(c *column) bool {
	trial := section{body: s.body, columns: s.columns, ofRequests: true, rows: make([]record.Row, len(s.body)), out: &record.File{}}
	if trial.readTimes(c, 0) != nil {
		return true
	}
	seconds := make([]float64, len(trial.rows))
	for i, row := range trial.rows {
		seconds[i] = row.End.Sub(trial.rows[0].End).Seconds()
	}
	return isRegular(seconds) && math.Abs(seconds[len(seconds)-1]) >= 0.9*float64(len(seconds)-1) // no sampler is faster than a second
}

// outcome reads an HTTP status, or a word such as true or timeout.
func outcome(cell string) (succeeded, ok bool) {
	if status := record.Number(cell); status == math.Trunc(status) {
		return status == 1 || status >= 100 && status < 400, status >= -1 && status <= 1 || status >= 100 && status < 600
	}
	switch strings.ToLower(cell) {
	case "true", "ok", "success", "succeeded", "yes", "pass", "passed":
		return true, true
	case "false", "ko", "error", "err", "fail", "failed", "failure", "timeout", "no":
		return false, true
	}
	return false, false
}

// isOutcome reports whether a column says of each row whether it succeeded.
func (s *section) isOutcome(c *column) bool {
	return (c.kind == statusColumn || c.senses == ofSuccess) && s.mostly(c, func(cell string) bool {
		_, ok := outcome(cell)
		return ok && (c.kind == statusColumn || !(record.Number(cell) > 1))
	})
}

// isFault reports whether a column can hold each row's error: a message, a flag, or nothing.
func (s *section) isFault(c *column) bool {
	return c.senses == ofFailure && !slices.ContainsFunc(s.body, func(l line) bool { return record.Number(l.cell(c.index)) > 1 })
}

// failed reports whether any column says so of a request.
func (s *section) failed(l line) bool {
	return slices.ContainsFunc(s.columns, func(c *column) bool {
		cell := strings.ToLower(l.cell(c.index))
		if c.kind != statusColumn {
			return false
		}
		if c.senses == ofFailure {
			return !isMissing(cell) && !slices.Contains([]string{"0", "false", "no", "nil", "<nil>"}, cell)
		}
		succeeded, _ := outcome(cell)
		return !succeeded
	})
}

// overload tells from a failed request's HTTP status whether a larger system would have served it.
func (s *section) overload(l line) (o record.Overload) {
	for _, c := range s.columns {
		if c.kind == statusColumn {
			o = cmp.Or(o, record.OverloadOf(record.Number(l.cell(c.index))))
		}
	}
	return o
}

// chooseForRequests keeps the columns that a request has.
func (s *section) chooseForRequests(all []*column) {
	if s.with(models.Response) == nil {
		c := s.find(durationColumn)
		c.kind, c.address = measureColumn, models.Address{Field: models.Response}
	}
	s.columns = slices.DeleteFunc(s.columns, func(c *column) bool {
		// A column headed thread or client numbers them, and does not count them.
		isID := c.address.Field == models.Users && slices.ContainsFunc(wordsOf(c.name), func(word string) bool {
			return word == "thread" || word == "client" || word == "user" || word == "vu" || word == "conn" || word == "connection" || word == "n"
		}) && len(wordsOf(c.name)) == 1
		return isID || c.kind > dateColumn && c.address.Field != models.Response && c.address.Field != models.Users
	})
	for _, c := range all {
		tellsOutcome := s.isOutcome(c) || s.isFault(c)
		if tellsOutcome {
			c.kind, c.address = statusColumn, models.Address{}
		}
		if c.kind == routeColumn || tellsOutcome {
			s.columns = append(s.columns, c)
		}
	}
}

// readRequests counts the rows as a log if they have times and no users, and else as runs.
func (s *section) readRequests() error {
	requests, lines, err := s.requests()
	if err != nil {
		return err
	}
	s.out.Notef("read-columns", "read each row as one request that took %s", s.with(models.Response).name)
	if s.find(statusColumn) == nil {
		s.out.Notef("limited-recording", "no column has the requests' status, so all count as successful")
	}
	if s.find(timeColumn) != nil && s.with(models.Users) == nil {
		for _, q := range requests {
			s.out.Requests.Add(q)
		}
		return nil
	}
	if s.find(timeColumn) == nil {
		s.out.Clock = record.NoClock
		s.out.Warnf("missing-field", "no column has the time at which a request was made, so there is no throughput; %s", strings.ReplaceAll(HowToState, "response (ms)", "time"))
	}
	s.addRuns(requests, lines)
	return nil
}

// addRuns makes a run of the requests that have the same users, and agree in the unread
// columns that hold still for many rows, as the name of a system does and a request's own details do not.
func (s *section) addRuns(requests []record.Request, lines []line) {
	steady := slices.DeleteFunc(slices.Clone(s.others), func(c *column) bool {
		changes := 0
		for i := 1; i < len(lines); i++ {
			if lines[i].cell(c.index) != lines[i-1].cell(c.index) {
				changes++
			}
		}
		return changes == 0 || changes*manyRequests > len(lines) || s.mostly(c, isMissing)
	})
	var runs [][]record.Request
	var firsts []line
	index := map[string]int{}
	for i, q := range requests {
		key := fmt.Sprint(q.Users, s.labels(lines[i], steady))
		if _, ok := index[key]; !ok {
			index[key], runs, firsts = len(runs), append(runs, nil), append(firsts, lines[i])
		}
		runs[index[key]] = append(runs[index[key]], q)
	}
	for i, alike := range runs {
		run := runOf(alike)
		run.Line, run.Labels = firsts[i].number, s.labels(firsts[i], steady)
		s.out.Runs = append(s.out.Runs, run)
	}
}

func (s *section) requests() (requests []record.Request, lines []line, _ error) {
	taken, clock, users := s.with(models.Response), s.find(timeColumn), s.with(models.Users)
	for _, l := range s.body {
		if s.failed(l) && taken.index < len(l.cells) { // whose time is not used, and may be -1 or a word
			l.cells[taken.index] = ""
		}
	}
	mark := tableMark(s.columns, s.body)
	for _, c := range s.columns {
		var err error
		if c == clock {
			err = s.readTimes(c, mark)
		} else if c.kind >= settingColumn {
			err = c.readNumbers(s.body, mark, s.separator, s.out)
		}
		if err != nil {
			return nil, nil, err
		}
	}
	const longest = 5 // seconds that a typical request may take, by judgement
	if !taken.hasUnit && typical(taken.values) > longest {
		s.rescale(taken, "ms", "a request")
	} else if !taken.hasUnit {
		s.out.Report(models.Warnf("guessed-unit", "read %s as seconds; if it is in milliseconds, head it \"%s (ms)\"", taken.name, taken.name).At(taken.address))
	}
	route := s.find(routeColumn)
	for i, l := range s.body {
		q := record.Request{End: s.rows[i].End, Response: taken.values[i], Failed: s.failed(l)}
		if q.Failed {
			q.Overload = s.overload(l)
		}
		if route != nil {
			q.Label = l.cell(route.index)
		}
		if users != nil && isNumber(users.values[i]) {
			q.Users = users.values[i]
		}
		if clock != nil && q.End.IsZero() || !q.Failed && !isNumber(q.Response) {
			s.out.Skip(l.number)
			continue
		}
		if clock != nil && clock.isStart() && isNumber(q.Response) {
			q.End = q.End.Add(record.Duration(q.Response))
		}
		requests, lines = append(requests, q), append(lines, l)
	}
	return requests, lines, nil
}

// runOf sums up requests at one load.
func runOf(requests []record.Request) record.Run {
	run := record.Run{Users: requests[0].Users, Totals: record.NoTotals()}
	var times []float64
	var ends []time.Time
	sum := 0.0
	for _, q := range requests {
		if ends = append(ends, q.End); !q.Failed {
			times, sum = append(times, q.Response), sum+q.Response
		}
	}
	n := float64(len(times))
	run.Completions, run.Errors, run.Response = n, float64(len(requests))-n, sum/n
	slices.Sort(times)
	run.P50, run.P90, run.P95 = nearestRank(times, 0.5), nearestRank(times, 0.9), nearestRank(times, 0.95)
	run.P99, run.P999 = nearestRank(times, 0.99), nearestRank(times, 0.999)
	// Repeats of a load lie apart, and the pauses between them are no part of the run.
	const pause = 10 // mean response times and seconds in which nothing ends, by judgement
	slices.SortFunc(ends, time.Time.Compare)
	steps := 0.0
	for i := 1; i < len(ends); i++ {
		if step := ends[i].Sub(ends[i-1]).Seconds(); step < pause*max(1, run.Response) {
			run.Duration, steps = run.Duration+step, steps+1
		}
	}
	if run.Duration > 0 {
		run.Duration *= float64(len(ends)) / steps
		run.Throughput = n / run.Duration
	}
	return run
}

// nearestRank is a percentile of sorted times. As in a log, it is NaN if it would only be the maximum.
func nearestRank(times []float64, level float64) float64 {
	if rank := int(math.Ceil(level * float64(len(times)))); rank < len(times) {
		return times[rank-1]
	}
	return math.NaN()
}
