package table

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

// HowToState is the remedy for a column that is not understood.
const HowToState = `say what a column is with --column "NAME=response (ms)", or with columns: {NAME: response (ms)} in its measurements entry`

// choose decides which of a header's columns are read, by their names and their cells.
func (s *section) choose(all []*column) error {
	s.columns = slices.DeleteFunc(slices.Clone(all), func(c *column) bool {
		return c.kind < timeColumn || c.kind >= durationColumn && c.rank > nativeRank && !s.mostly(c, isNumeric)
	})
	if s.ofRequests = s.hasRequestRows(all); s.ofRequests {
		s.chooseForRequests(all)
	}
	s.chooseByLittlesLaw(all)
	perCore := s.dropSharesOfOneCore(all)
	if !slices.ContainsFunc(s.columns, (*column).isOfRequests) {
		s.columns = slices.DeleteFunc(s.columns, (*column).needsRequests)
	}
	hasNumber := func(l line) bool {
		return slices.ContainsFunc(s.columns, func(c *column) bool { return startsWithDigit(strings.TrimLeft(l.cell(c.index), "+-.")) })
	}
	switch {
	case len(s.body) == 0:
		return errNoRows
	case slices.ContainsFunc(s.columns, func(c *column) bool { return c.kind >= measureColumn }):
		if 2*count(s.body, hasNumber) < len(s.body) {
			return record.Foreign(errors.New("it is text, in which most lines are no rows of numbers"))
		}
	case perCore != nil:
		return record.Foreign(perCore)
	default:
		return record.Foreign(record.Errorf(s.header.number, "no column is a measure, such as throughput, response or cpu.utilization; the header has %.200q; %s",
			s.header.cells[:min(len(s.header.cells), mostListed)], HowToState))
	}
	if perCore != nil {
		s.out.Warnf("unknown-column", "passed over a column: %v", perCore)
	}
	s.findOfferedRate()
	s.dropTwins()
	s.columns = chooseTime(s.columns)
	s.others = slices.DeleteFunc(slices.Clone(all), func(c *column) bool { return slices.Contains(s.columns, c) })
	return nil
}

// mostListed is how many columns a message names, by judgement.
const mostListed = 12

func count(lines []line, test func(line) bool) (n int) {
	for _, l := range lines {
		if test(l) {
			n++
		}
	}
	return n
}

// mostly reports whether at least half of a column's cells pass a test.
func (s *section) mostly(c *column, test func(cell string) bool) bool {
	return 2*count(s.body, func(l line) bool { return test(l.cell(c.index)) }) >= len(s.body)
}

// isNumeric lets pass what is meant for a number, so that its fault is named.
func isNumeric(cell string) bool {
	return isMissing(cell) || startsWithDigit(strings.TrimLeft(cell, "+-.")) || strings.EqualFold(cell, "inf")
}

func (s *section) varies(c *column) bool {
	return slices.ContainsFunc(s.body, func(l line) bool { return l.cell(c.index) != s.body[0].cell(c.index) })
}

func (c *column) isOfRequests() bool {
	f := c.address.Field
	return f == models.Throughput || f == models.Response || f.IsPercentile()
}

// needsRequests reports whether a column is something else in a table without
// requests, as Threads and Active are in a log of memory.
func (c *column) needsRequests() bool {
	f := c.address.Field
	return c.rank >= threadsRank && !c.isSure || c.kind == countColumn && c.rank != statedRank ||
		c.rank != statedRank && c.address.Owner == "" && (f == models.Active || f == models.Waiting)
}

var ofProcess = regexp.MustCompile(`(?i)^(container|pod|pid|process)([ _]?(name|id))?$`)

// dropSharesOfOneCore leaves out CPU percentages as docker stats and ps give them, and says why.
func (s *section) dropSharesOfOneCore(all []*column) (reason error) {
	const full = 105 // percent, as in checkShares
	isOfProcess := slices.ContainsFunc(all, func(c *column) bool { return ofProcess.MatchString(c.name) })
	s.columns = slices.DeleteFunc(s.columns, func(c *column) bool {
		isOver := func(l line) bool { return record.Number(strings.TrimSuffix(l.cell(c.index), "%")) > full }
		if c.address.Field != models.Utilization || c.rank <= nativeRank || !isOfProcess && !slices.ContainsFunc(s.body, isOver) {
			return false
		}
		reason = fmt.Errorf("%s is a percentage of one core, as it is of a process or goes above 100; divide it by the cores, and head it cpu.utilization (%%)", c.name)
		return true
	})
	return reason
}

// findOfferedRate takes the load of an open test from a second rate, as in request_rate,throughput or qps,actual_qps.
func (s *section) findOfferedRate() {
	rates := slices.DeleteFunc(slices.Clone(s.columns), func(c *column) bool {
		return c.kind != measureColumn || c.address != models.Address{Field: models.Throughput}
	})
	if s.load() != nil || s.find(timeColumn) != nil || len(rates) != 2 {
		return
	}
	asked, seen := rates[0], rates[1]
	if asked.rank > nativeRank && (asked.senses == ofRequests|ofRate || parsePhrase(seen.name).isActual) {
		asked.kind, asked.address.Field = settingColumn, models.Rate
	}
}

// dropTwins keeps one column of each meaning: the one that was stated, else the one that
// obeys Little's law, else the load that varies, else the surest, else the first.
func (s *section) dropTwins() {
	for _, c := range s.columns {
		if c.kind == countColumn && strings.Contains(c.unit, "/") {
			c.kind = measureColumn
		}
	}
	isVaried := func(c *column) bool { return c.address.Field == models.Users && s.varies(c) }
	ranked := slices.SortedStableFunc(slices.Values(s.columns), func(a, b *column) int {
		return cmp.Or(rankOf(a.rank == statedRank)-rankOf(b.rank == statedRank), rankOf(a.isSure)-rankOf(b.isSure),
			rankOf(isVaried(a))-rankOf(isVaried(b)), a.rank-b.rank)
	})
	s.columns = slices.DeleteFunc(s.columns, func(c *column) bool {
		best := ranked[slices.IndexFunc(ranked, func(other *column) bool {
			return other.kind == c.kind && other.isStart() == c.isStart() && strings.EqualFold(other.address.String(), c.address.String())
		})]
		differs := func(l line) bool { return l.cell(c.index) != l.cell(best.index) }
		if c.kind == statusColumn && s.ofRequests { // any of them may tell of a failure
			return false
		}
		if best != c && best.rank == c.rank && (c.kind == settingColumn || c.kind == measureColumn) && slices.ContainsFunc(s.body, differs) {
			s.out.Report(models.Warnf("guessed-column", "read %s as %s, which %s could be too; to read that instead, add --column %q",
				best.name, c.address, c.name, c.name+"="+c.address.String()).At(c.address))
		}
		return best != c
	})
}

// checkOwners warns of throughputs side by side under one load, which people also write to compare systems.
func (s *section) checkOwners() {
	owned := slices.DeleteFunc(slices.Clone(s.columns), func(c *column) bool {
		return c.address.Field != models.Throughput || c.address.Owner == "" || c.rank <= nativeRank
	})
	if load := s.load(); len(owned) > 1 && load != nil && load.address.Owner == "" {
		s.out.Warnf("guessed-column", "read %s and %s as workloads that ran together; if they are different systems, read one, as with --column %q --column %q",
			owned[0].name, owned[1].name, owned[0].name+"=throughput", owned[1].name+"="+ignored)
	}
}

// chooseTime keeps one column of times: the ends, else the starts, else the dates.
func chooseTime(columns []*column) []*column {
	isEnd := func(c *column) bool { return c.kind == timeColumn && !c.isStart() }
	if slices.ContainsFunc(columns, isEnd) {
		return slices.DeleteFunc(columns, (*column).isStart)
	}
	if !slices.ContainsFunc(columns, (*column).isStart) {
		if at := slices.IndexFunc(columns, func(c *column) bool { return c.kind == dateColumn }); at >= 0 {
			columns[at].kind = timeColumn
		}
	}
	return columns
}

// reportOthers names the columns that are not read. That is a warning if one of them may be what the table lacks.
func (s *section) reportOthers() {
	const shortestTypo = 6 // bytes, by judgement: any shorter word is like some address
	var names []string
	isPositive := func(c *column) bool {
		return slices.ContainsFunc(s.body, func(l line) bool { return record.Number(strings.TrimSuffix(l.cell(c.index), "%")) > 0 })
	}
	mayMatter := false
	for _, c := range s.others {
		if c.name == "" || c.kind == passedColumn {
			continue
		}
		_, err := models.ParseAddress(fmt.Sprintf("%.80s", c.name))
		switch {
		case c.senses&ofFailure != 0 && c.senses&ofOther == 0 && s.with(models.Failures) == nil && !s.ofRequests && isPositive(c):
			s.out.Warnf("failed-requests", "passed over %s, though it shows that requests failed; throughput must count only those that succeeded", c.name)
		case c.kind == unknownColumn && c.senses&^ofCPU == 0 && len(c.name) >= shortestTypo && isPositive(c) && err != nil && strings.Contains(err.Error(), "did you mean"):
			s.out.Warnf("unknown-column", "passed over a column: %v", err)
		default:
			names = append(names, fmt.Sprintf("%.60q", c.name))
			mayMatter = mayMatter || c.kind == unknownColumn && (c.senses&ofOther == 0 || c.senses&ofPerSecond != 0) && isPositive(c)
		}
	}
	if len(names) > mostListed {
		names = append(names[:mostListed], fmt.Sprintf("and %d more", len(names)-mostListed))
	}
	isComplete := s.ofRequests || s.load() != nil && s.with(models.Throughput) != nil && s.with(models.Response) != nil
	switch {
	case len(names) == 0:
	case mayMatter && !isComplete:
		s.out.Warnf("unknown-column", "passed over the columns %s; %s", strings.Join(names, ", "), HowToState)
	default:
		s.out.Notef("read-columns", "passed over the columns %s", strings.Join(names, ", "))
	}
}
