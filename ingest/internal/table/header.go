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
	passedColumn       // written by predict, or to be ignored
	statusColumn       // of a single request
	routeColumn
	timeColumn
	dateColumn // beside a time of day
	durationColumn
	settingColumn
	measureColumn
	countColumn // of requests, which the duration turns into a rate
)

// The ranks of a column's name, beside those from 0 to 2 that its words give it.
const (
	statedRank  = -2 // the user said what it means
	nativeRank  = -1 // it is an address
	threadsRank = 3  // it means the users only beside a measure of requests
	guessedRank = 4  // some of its words are not known
)

type column struct {
	name    string // as typed
	index   int
	kind    kind
	address models.Address
	rank    int     // of the columns with one meaning, the lowest is read
	senses  sense   // of the words in its name
	unit    string  // from the header
	scale   float64 // from the header; 0 for none
	isSure  bool    // Little's law bears its meaning out
	hasUnit bool    // there or in a cell
	isWhole bool    // it is a setting that takes no fraction
	values  []float64
}

// isStart reports whether the times are those at which the rows start.
func (c *column) isStart() bool { return c.kind == timeColumn && c.senses&ofStart != 0 }

var (
	unitInBrackets = regexp.MustCompile(`^(.*?)\s*[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]$`)
	unitAtEnd      = regexp.MustCompile(`(?i)^(.+?)(?:(?:,? in|,)?[ _]+(ns|us|μs|ms|s|secs?|seconds|millis(?:econds)?|pct|percent)|[ _]*(%))$`)
	inWords        = regexp.MustCompile(`\pL\pL|^[nN]$|^[pP]\(?\d`)
	ownerBreak     = regexp.MustCompile(`[._ ]+`)
	separators     = strings.NewReplacer(" ", "_", "-", "_")
)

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

// newColumn reads a name as an address, else by its words.
func newColumn(name string) *column {
	c := &column{name: name}
	if !inWords.MatchString(name) || len(name) > longestName {
		return c
	}
	stem, unit := cutUnit(name)
	p := parsePhrase(name)
	if c.senses = p.senses; p.has(ofPerSecond | ofRequests) {
		c.scale = p.scale
	}
	if rest := parsePhrase(stem); p.unknown > rest.unknown && rest.unknown == 0 && p.unit == "" { // a unit that is not known must not pass for seconds
		p.unit, p.unknown = unit, 0
	}
	isPlainUnit := c.scale == 0 && parsePhrase(unit).senses&^(ofTimeUnit|ofPerSecond|ofRequests|ofPercent) == 0
	if c.kind, c.address = native(stem); c.kind != unknownColumn && (c.address.Owner != "" || isPlainUnit) {
		c.unit, c.rank = unit, nativeRank
		if c.address.Field == models.Throughput && strings.HasPrefix(p.unit, "/") {
			c.unit = p.unit
		}
		return c
	}
	c.kind, c.address, c.rank = p.meaning()
	if c.unit = p.unit; c.kind != unknownColumn && p.unknown == 0 {
		return c
	}
	if k, a := owned(stem); k != unknownColumn {
		c.kind, c.address, c.unit, c.rank = k, a, unit, 0
	} else if c.rank = guessedRank; p.unknown > mostUnknown {
		c.kind = unknownColumn
	}
	return c
}

// mostUnknown is how many words of a name may be unknown, by judgement. With more it is prose.
const mostUnknown = 2

// cutUnit splits "latency (ms)", "latency_ms" and "%busy".
func cutUnit(name string) (stem, unit string) {
	if m := unitInBrackets.FindStringSubmatch(name); m != nil {
		return m[1], plainUnit(m[2])
	}
	if m := unitAtEnd.FindStringSubmatch(name); m != nil {
		return m[1], plainUnit(m[2] + m[3])
	}
	if rest, ok := strings.CutPrefix(name, "%"); ok {
		return strings.TrimSpace(rest), "%"
	}
	return name, ""
}

func plainUnit(unit string) string {
	switch unit = strings.ToLower(strings.Trim(unit, "()[] ")); unit {
	case "pct", "percent":
		return "%"
	case "millis":
		return "ms"
	case "1/s", "1/sec", "1/min", "1/h":
		return unit[1:]
	case "millicores", "mcores", "mcpu":
		return "m"
	case "-", "#", "count", "n", "users", "threads", "jobs", "cores", "share", "ratio", "fraction", "0-1":
		return ""
	}
	return unit
}

// native reads an address, and the few names whose words do not give their meaning.
func native(name string) (kind, models.Address) {
	lower := separators.Replace(strings.ToLower(name))
	switch f := models.Field(lower); {
	case lower == "method", lower == "stable", lower == "warnings", lower == ignored, strings.HasSuffix(lower, ".low"), strings.HasSuffix(lower, ".high"):
		return passedColumn, models.Address{}
	case lower == "mpl", lower == "pool_size":
		return settingColumn, models.Address{Field: models.MaxMPL}
	case lower == "n":
		return settingColumn, models.Address{Field: models.Users}
	case lower == "cpu_count":
		return settingColumn, models.Address{Owner: "cpu", Field: models.Count}
	case standsAlone(f):
		return kindOf(f), models.Address{Field: f}
	case !strings.Contains(name, "."), strings.Contains(name, ". "):
		return unknownColumn, models.Address{}
	}
	a, err := models.ParseAddress(name)
	if err != nil || senseOf(strings.ToLower(a.Owner))&(ofMean|ofResponse) != 0 && a.Field.IsPercentile() { // latency.p95 has no owner
		return unknownColumn, models.Address{}
	}
	a.Owner = plainOwner(a.Owner, name)
	return kindOf(a.Field), a
}

// plainOwner undoes the capitals of a header that has nothing else.
func plainOwner(owner, name string) string {
	if name == strings.ToUpper(name) || strings.EqualFold(owner, "cpu") {
		return strings.ToLower(owner)
	}
	return owner
}

// owned reads names such as web.tps, and "db utilization" in words.
func owned(name string) (kind, models.Address) {
	for _, gap := range ownerBreak.FindAllStringIndex(name, 8) {
		owner, rest := name[:gap[0]], name[gap[1]:]
		k, a := native(rest)
		isField := k == measureColumn
		if p := parsePhrase(rest); k == unknownColumn && p.unknown == 0 {
			k, a, _ = p.meaning()
		}
		if a.Field == "" || a.Owner != "" || owner == "" || parsePhrase(owner).has(ofPercentile) { // as in p99.99
			continue
		}
		// Without a dot, "max latency" would be the latency of a workload called max.
		isSize := a.Field == models.Replicas || a.Field == models.Quota
		if name[gap[0]:gap[1]] == "." || gap[0] == strings.IndexAny(name, "._ ") && !qualifier.MatchString(owner) && (record.IsShare(a.Field) || isSize || isField) {
			return k, models.Address{Owner: plainOwner(owner, name), Field: a.Field}
		}
		break
	}
	return unknownColumn, models.Address{}
}

var qualifier = regexp.MustCompile(`(?i)^(m(in|ax)(imum)?|peak|std|stdev|stddev|sd|p\d+|target|expected|predicted|relative|mem|memory|ram|heap|swap|net|network|tokens?|output|input)$`)

// ignored is the meaning of a column that the user wants left alone.
const ignored = "ignore"

// A glossary is what the user said that columns mean.
type glossary []record.Column

func (g glossary) column(name string) *column {
	at := slices.IndexFunc(g, func(c record.Column) bool { return strings.EqualFold(clean(c.Name), name) })
	if at < 0 {
		return newColumn(name)
	}
	c := newColumn(g[at].Meaning)
	if c.name, c.rank = name, statedRank; c.unit == "" && c.kind >= durationColumn {
		if p := parsePhrase(name); c.takes(p.unit) {
			c.unit, c.scale = p.unit, cmp.Or(c.scale, newColumn(name).scale)
		}
	}
	return c
}

func (c *column) takes(unit string) bool {
	_, err := c.unitOf().ParseNumber("1 " + unit)
	return err == nil
}

// CheckMeaning refuses what cannot be stated as the meaning of a column.
func CheckMeaning(meaning string) error {
	switch c := newColumn(meaning); {
	case c.kind == unknownColumn, c.rank == guessedRank:
		return fmt.Errorf("a column cannot mean %.60q; write an address with its unit, such as users, throughput, response (ms) or cpu.utilization (%%), "+
			"or one of time, duration, requests, errors, status and %s", meaning, ignored)
	case c.kind >= durationColumn && c.unit != "" && !c.takes(c.unit):
		return fmt.Errorf("%.60q has the wrong unit", meaning)
	}
	return nil
}

// named counts the cells that name a column, if one of them names a measure or a setting.
func (g glossary) named(cells []string) (known int) {
	addressed := false
	for _, cell := range cells {
		c := g.column(cell)
		if c.kind != unknownColumn {
			known++
		}
		isProse := c.rank == guessedRank && len(cells) == 1
		addressed = addressed || c.kind >= settingColumn && !isProse || c.kind == statusColumn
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
	return c.address, scale * cmp.Or(c.scale, 1), err
}
