package table

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

type kind uint8

const (
	unknownColumn kind = iota
	passedColumn       // written by predict, and no measurement
	timeColumn
	dateColumn // beside a time of day
	durationColumn
	settingColumn
	measureColumn
	countColumn // of requests, which the duration turns into a rate
)

type column struct {
	name    string // as typed
	index   int
	kind    kind
	address models.Address
	unit    string // from the header
	hasUnit bool   // there or in a cell
	isWhole bool   // it is a setting that takes no fraction
	isStart bool   // the times are those at which the intervals start
	values  []float64
}

var (
	unitInBrackets = regexp.MustCompile(`^(.*?)\s*[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]$`)
	unitAtEnd      = regexp.MustCompile(`(?i)^(.+?)(?:(?:,? in|,)?[ _]+(ns|us|μs|ms|s|secs?|seconds|millis(?:econds)?|pct|percent)|[ _]*(%))$`)
	inWords        = regexp.MustCompile(`\pL\pL|^[nN]$|^[pP]\d`)
	ownerBreak     = regexp.MustCompile(`[._ ]+`)
	separators     = strings.NewReplacer("_", " ", "-", " ", ".", " ")

	numberOf          = regexp.MustCompile(`^(?:# ?(?:of )?|(?:number|num|no|nr)[._ ]+(?:of[_ ])?)`)
	spelledPercentile = regexp.MustCompile(`\b(50|9[059])(?:th|%)?[ _-]?(?:percentile|pct|line)\b`)
	spelledP999       = regexp.MustCompile(`(?i)(^|[._ ])(?:p99[._]90*|99\.90*(?:th|%)?[ _-]?(?:percentile|pct|line))($|[_ ])`)
)

// everyday gives the meaning of a name that is not a field's.
func everyday(words string) (kind, models.Field) {
	switch words {
	case "time", "timestamp", "datetime", "date time", "date/time", "end", "end time", "ts", "epoch", "start", "start time":
		return timeColumn, ""
	case "date", "day":
		return dateColumn, ""
	case "duration", "interval", "seconds":
		return durationColumn, ""
	case "threads", "clients", "concurrency", "connections", "vus", "virtual users", "concurrent users", "user count", "sessions", "workers", "n":
		return settingColumn, models.Users
	case "think time", "thinktime":
		return settingColumn, models.Think
	case "mpl", "pool size":
		return settingColumn, models.MaxMPL
	case "arrival rate", "offered rate":
		return settingColumn, models.Rate
	case "tps", "rps", "qps", "req/s", "req/sec", "reqs/s", "requests/s", "requests/sec", "ops/s", "ops/sec", "iops",
		"transactions/s", "transactions/sec", "requests per second", "transactions per second", "requests per sec", "transactions per sec":
		return measureColumn, models.Throughput
	case "latency", "response time", "responsetime", "resp time", "rt":
		return measureColumn, models.Response
	case "median":
		return measureColumn, models.P50
	case "util", "utilisation", "usage", "busy":
		return measureColumn, models.Utilization
	case "completions", "completed", "requests", "transactions", "total requests", "total transactions":
		return countColumn, models.Throughput
	case "errors":
		return countColumn, models.Failures
	case "method", "stable", "warnings":
		return passedColumn, ""
	}
	return unknownColumn, ""
}

// meaning reads a name that has no owner in it.
func meaning(name string) (kind, models.Field) {
	name = spelledPercentile.ReplaceAllString(strings.ToLower(name), "p$1")
	words := strings.Fields(separators.Replace(numberOf.ReplaceAllString(name, "")))
	if len(words) > 1 {
		words = slices.DeleteFunc(words, func(w string) bool { return w == "avg" || w == "average" || w == "mean" })
	}
	// A percentile may be called p95 latency or latency p95.
	if at := slices.IndexFunc(words, func(w string) bool { return models.Field(w).IsPercentile() || w == "median" }); at >= 0 && len(words) > 1 {
		if _, f := meaning(strings.Join(slices.Delete(slices.Clone(words), at, at+1), " ")); f == models.Response {
			words = words[at : at+1]
		}
	}
	if k, f := everyday(strings.Join(words, " ")); k != unknownColumn {
		return k, f
	}
	if f := models.Field(strings.Join(words, "_")); standsAlone(f) {
		return kindOf(f), f
	}
	return unknownColumn, ""
}

// standsAlone reports whether f is a field whose name is enough to head a column.
func standsAlone(f models.Field) bool {
	if f == models.Count || f == models.Rho || f == models.Request { // in other people's tables, a number of requests, a utilization and a label
		return false
	}
	info := f.Info()
	return !info.PerResource && (info.OfResource || info.OfWorkload || f.IsSetting() || f.IsMeasure())
}

// longestName is in bytes, by judgement. A longer cell is prose.
const longestName = 200

func kindOf(f models.Field) kind {
	switch {
	case f == models.Cost, f == models.ThroughputPerCost, f == models.Machine, f == models.Rho:
		return passedColumn
	case f.IsSetting():
		return settingColumn
	}
	return measureColumn
}

func newColumn(name string) *column {
	c := &column{name: name}
	if !inWords.MatchString(name) || len(name) > longestName {
		return c
	}
	if c.identify(name); c.kind != unknownColumn {
		return c
	}
	if m := unitInBrackets.FindStringSubmatch(name); m != nil {
		name, c.unit = m[1], m[2]
	} else if m := unitAtEnd.FindStringSubmatch(name); m != nil {
		name, c.unit = m[1], m[2]+m[3]
	} else if rest, ok := strings.CutPrefix(name, "%"); ok {
		name, c.unit = strings.TrimSpace(rest), "%"
	} else {
		return c
	}
	c.unit = plainUnit(c.unit)
	c.identify(name)
	return c
}

func plainUnit(unit string) string {
	switch unit = strings.ToLower(strings.Trim(unit, "()[] ")); unit {
	case "pct", "percent":
		return "%"
	case "millis":
		return "ms"
	case "millicores", "mcores", "mcpu":
		return "m"
	case "1/s":
		return "/s"
	case "-", "#", "count", "n", "users", "threads", "jobs", "cores", "share", "ratio", "fraction", "0-1":
		return ""
	}
	return unit
}

func (c *column) identify(name string) {
	if name == strings.ToUpper(name) {
		name = strings.ToLower(name)
	}
	name = spelledP999.ReplaceAllString(name, "${1}p999$2") // before its point is taken for an owner's
	lower := strings.ToLower(name)
	c.isStart = strings.HasPrefix(lower, "start")
	switch lower {
	case "cpu", "processor":
		c.kind, c.address = measureColumn, models.Address{Owner: "cpu", Field: models.Utilization}
		return
	case "cpus", "cores", "vcpus", "processors", "cpu count", "cpu_count":
		c.kind, c.address = settingColumn, models.Address{Owner: "cpu", Field: models.Count}
		return
	}
	if c.kind, c.address.Field = meaning(name); c.kind != unknownColumn {
		return
	}
	if stem := strings.TrimSuffix(strings.TrimSuffix(lower, ".low"), ".high"); stem != lower {
		c.kind = passedColumn
		return
	}
	if strings.Contains(name, ".") {
		if a, err := models.ParseAddress(name); err == nil {
			c.kind, c.address = kindOf(a.Field), a
		}
	}
	if c.kind == unknownColumn {
		c.identifyOwned(name)
	}
	if strings.EqualFold(c.address.Owner, "cpu") {
		c.address.Owner = "cpu"
	}
}

// identifyOwned reads names such as web.tps, and "cpu utilization" in words.
func (c *column) identifyOwned(name string) {
	for _, gap := range ownerBreak.FindAllStringIndex(name, 8) {
		owner, dotted := name[:gap[0]], name[gap[0]] == '.'
		k, f := meaning(name[gap[1]:])
		if f == "" || owner == "" {
			continue
		}
		// Without a dot, "max latency" would be the latency of a workload called max.
		isShare := f == models.Utilization || f == models.Useful
		isSize := f == models.Replicas || f == models.Quota
		if dotted || gap[0] == strings.IndexAny(name, "_ ") && !isQualifier(owner) && (isShare || isSize || k == measureColumn && f == models.Field(strings.ToLower(name[gap[1]:]))) {
			c.kind, c.address = k, models.Address{Owner: owner, Field: f}
		}
		return
	}
}

var qualifier = regexp.MustCompile(`(?i)^(m(in|ax)(imum)?|peak|std|stdev|stddev|sd|p\d+|target|expected|predicted|relative|mem|memory|ram|heap|swap|net|network)$`)

func isQualifier(word string) bool { return qualifier.MatchString(word) }

// namedColumns counts the cells that name a column, if one of them names a measure or a setting.
func namedColumns(cells []string) (known int) {
	addressed := false
	for _, cell := range cells {
		c := newColumn(cell)
		if c.kind != unknownColumn {
			known++
		}
		addressed = addressed || c.kind >= settingColumn
	}
	if !addressed {
		return 0
	}
	return known
}

func isUnitRow(cells []string) bool {
	units := 0
	for _, cell := range cells {
		unit := plainUnit(cell)
		if startsWithDigit(unit) {
			return false
		}
		for _, f := range [...]models.Field{models.Response, models.Throughput, models.Utilization} {
			if _, err := f.ParseNumber("1" + unit); err == nil && unit != "" {
				units++
			}
		}
	}
	return units > 0
}

func startsWithDigit(cell string) bool { return cell != "" && cell[0]-'0' <= 9 }

// readHeader lists the columns that are read.
func readHeader(header, units line, out *record.File) ([]*column, error) {
	var columns []*column
	for i, name := range header.cells {
		c := newColumn(name)
		c.index, c.unit = i, cmp.Or(c.unit, plainUnit(units.cell(i)))
		if c.kind == unknownColumn && name != "" {
			_, err := models.ParseAddress(fmt.Sprintf("%.80s", name))
			if err != nil && strings.Contains(err.Error(), "did you mean") {
				out.Warnf("unknown-column", "passed over a column: %v", err)
			} else {
				out.Warnf("unknown-column", "passed over the column %.60q, which is not an address such as throughput or cpu.utilization", name)
			}
		}
		if c.kind <= passedColumn {
			continue
		}
		if c.kind == countColumn && strings.Contains(c.unit, "/") {
			c.kind = measureColumn
		}
		twin := slices.IndexFunc(columns, func(other *column) bool {
			return other.kind == c.kind && other.isStart == c.isStart && strings.EqualFold(other.address.String(), c.address.String())
		})
		switch {
		case twin < 0:
			columns = append(columns, c)
		case c.kind >= settingColumn:
			return nil, record.Errorf(header.number, "the columns %q and %q both mean %s; rename or remove one", columns[twin].name, name, c.address)
		}
	}
	if !slices.ContainsFunc(columns, func(c *column) bool { return c.kind >= measureColumn }) {
		return nil, record.Errorf(header.number, "no column is a measure, such as throughput, response or cpu.utilization; the header has %.200q", header.cells)
	}
	return chooseTime(columns), nil
}

// chooseTime keeps one column of times: the ends, else the starts, else the dates.
func chooseTime(columns []*column) []*column {
	isEnd := func(c *column) bool { return c.kind == timeColumn && !c.isStart }
	if slices.ContainsFunc(columns, isEnd) {
		return slices.DeleteFunc(columns, func(c *column) bool { return c.kind == timeColumn && c.isStart })
	}
	if !slices.ContainsFunc(columns, func(c *column) bool { return c.kind == timeColumn }) {
		if at := slices.IndexFunc(columns, func(c *column) bool { return c.kind == dateColumn }); at >= 0 {
			columns[at].kind = timeColumn
		}
	}
	return columns
}

// Heading reads the name of one column of numbers, and gives the factor that
// turns its unit into seconds, a rate per second or a share of 1.
func Heading(name string) (a models.Address, scale float64, err error) {
	c := newColumn(clean(name))
	if c.kind != settingColumn && c.kind != measureColumn {
		if _, err = models.ParseAddress(name); err == nil {
			err = fmt.Errorf("%s cannot be measured", name)
		}
		return a, 0, err
	}
	if c.address.Field == models.Busy && c.unit == "%" {
		c.address.Field = models.Utilization
	}
	scale, err = c.unitOf().ParseNumber("1 " + c.unit)
	return c.address, scale, err
}
