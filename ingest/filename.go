package ingest

import (
	"cmp"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/headroom/headroom/models"
)

// This file reads what people put into the names of files and folders.

var (
	// noise has digits that are no setting: dates, times, hashes, a repeat's number, and a cloud's machine types.
	noise = regexp.MustCompile(`(?:19|20)\d\d-?[01]\d-?[0-3]\d(?:[t _-]?[0-2]\d[:._-]?[0-5]\d(?:[:._-]?[0-5]\d)?z?\b)?|\d{9,}|\b[0-9a-f]{12,}\b|` +
		`\b(?:run|rep|repeat|round|iter|iteration|trial|attempt|try|seed)[ -]?\d\b`)
	machineType = regexp.MustCompile(`\b[a-z]\d[a-z]*[. -](?:\d*x?large|medium|small|micro|metal|standard|highcpu)\b`)
	token       = regexp.MustCompile(`\pL+|\d+(?:\.\d+)?`)
	extensions  = regexp.MustCompile(`(?:\.\pL[\pL\d]{0,4}){1,2}$`)
)

// plainName is a text in small letters, without what differs between the repeats of a test.
func plainName(text string) string {
	return noise.ReplaceAllString(strings.ReplaceAll(strings.ToLower(text), "_", " "), " ")
}

// tokens splits a plain name into words and numbers.
func tokens(name string) []string { return token.FindAllString(name, -1) }

func numberIn(token string) (x float64, ok bool) {
	x, err := strconv.ParseFloat(token, 64)
	return x, err == nil && token[0] <= '9'
}

// An ownName is the path of a file below the folder that all inputs have in common, without extensions.
type ownName string

func ownNames(inputs [][]input) map[string]ownName {
	var common []string
	parts := map[string][]string{}
	for _, in := range slices.Concat(inputs...) {
		if in.path == stdin {
			continue
		}
		path, _ := filepath.Abs(in.path) // without it there is no name to go by
		own := strings.Split(filepath.ToSlash(path), "/")
		if len(parts) == 0 {
			common = own[:len(own)-1]
		}
		for parts[in.path] = own; len(common) >= len(own) || !slices.Equal(common, own[:len(common)]); {
			common = common[:len(common)-1]
		}
	}
	names := map[string]ownName{}
	for path, own := range parts {
		names[path] = ownName(extensions.ReplaceAllString(strings.Join(own[len(common):], "/"), ""))
	}
	return names
}

// loadWords come before or after the number of a load, from the surest.
var loadWords = [...]struct {
	field   models.Field
	pattern *regexp.Regexp
}{
	{models.Users, beside(`users?|vus?|clients?|concurrency|concurrent|conc|connections?|conns?`)},
	{models.Rate, beside(`rate|rps|qps|tps`)},
	{models.Users, beside(`c|u`)},
	{models.Users, beside(`threads?`)},
}

// beside fits a number after one of the words, or before it: c64, vus-50, 200users.
func beside(words string) *regexp.Regexp {
	return regexp.MustCompile(`(?:^|[^\pL\d.])(\d+k?)(?:` + words + `)(?:$|[^\pL\d])|(?:^|\PL)(?:` + words + `)[ =-]?(\d+k\b|\d+)(?:$|[^\d.]|\.\D)|` +
		`(?:^|[^\pL\d.])(\d+k?)[ -](?:` + words + `)(?:$|[ -]\D|[/.])`)
}

// loadInName finds a load that a name spells out.
func loadInName(name string) (_ models.Field, load float64) {
	name = machineType.ReplaceAllString(plainName(name), " ")
	for _, w := range loadWords {
		if all := w.pattern.FindAllStringSubmatch(name, -1); all != nil {
			m := all[len(all)-1] // a file's name goes before its folder's
			load, _ = numberIn(strings.Replace(cmp.Or(m[1:]...), "k", "000", 1))
			return w.field, load
		}
	}
	return "", 0
}

// lawSlack is how many requests each user may seem to have in flight by Little's law.
// It is by judgement, for the corrections that some tools make to their mean.
const lawSlack = 1.3

func namedLoad(field models.Field, file string) models.Diagnostic {
	return models.Notef("load-from-name", "took the %s from the name, as the file does not say; if that is wrong, "+
		"give the load in the site file, as in {file: NAME, set: {users: 50}}", field).From(file)
}

// withNamedLoad is the entry for one document: with the load in its name, if nothing else states one.
func (e *entry) withNamedLoad(doc *document, names *resolver) (*entry, models.Diagnostics) {
	field, load := loadInName(string(doc.ownName))
	isTooFew := field == models.Users && doc.summary.Throughput*doc.summary.Response > lawSlack*load // as the 4 cores of 4c-8g
	if !(load > 0) || isTooFew || e.setsLoad() || !doc.lacksLoad() {
		return e, nil
	}
	a, ok := names.load(field)
	if !ok {
		return e, nil
	}
	own := *e
	own.set = append(slices.Clip(e.set), a.Set(load))
	return &own, models.Diagnostics{namedLoad(field, doc.summary.Name)}
}

// numberRuns gives users to runs that lack a load and are named alike but for a
// bare number, as in result-8 and result-16, if Little's law bears that out.
func numberRuns(data dataset, names *resolver) (_ dataset, ds models.Diagnostics) {
	users, ok := names.load(models.Users)
	if !ok {
		return data, nil
	}
	families := map[string][]*frame{}
	for _, f := range data.frames {
		if f.isTest && len(f.rows) == 1 {
			families[f.ownName.family()] = append(families[f.ownName.family()], f)
		}
	}
	places := map[string]int{}
	for family, frames := range families {
		places[family] = placeOfUsers(frames, users)
	}
	data.frames = slices.Clone(data.frames)
	for i, f := range data.frames {
		if at, ok := places[f.ownName.family()]; ok && at >= 0 && f.lacksLoad && len(f.rows) == 1 {
			f = f.clone()
			load, _ := numberIn(f.ownName.tokens()[at])
			f.putAt(&f.rows[0], users, load)
			f.lacksLoad, data.frames[i], data.columns = false, f, union(data.columns, users)
			ds = append(ds, namedLoad(models.Users, f.file.Name))
		}
	}
	return data, ds
}

func (n ownName) tokens() []string { return tokens(plainName(string(n))) }

// family is the name without its numbers.
func (n ownName) family() string {
	words := n.tokens()
	for i, word := range words {
		if _, ok := numberIn(word); ok {
			words[i] = "#"
		}
	}
	return strings.Join(words, " ")
}

// placeOfUsers is the index of the only token that can be the users in each of the runs' names, or -1.
// No run has more requests in flight than users, and more users put more in flight.
func placeOfUsers(runs []*frame, users models.Address) (place int) {
	type point struct{ named, inFlight float64 }
	place = -1
	for at := range runs[0].ownName.tokens() {
		var points []point
		for _, f := range runs {
			named, _ := numberIn(f.ownName.tokens()[at])
			inFlight := throughput(&f.rows[0], f.columns) * f.file.Response
			if stated := value(&f.rows[0], slices.Index(f.columns, users)); named >= 1 && inFlight <= lawSlack*named && known(stated, named) == named {
				points = append(points, point{named, inFlight})
			}
		}
		if len(points) < len(runs) {
			continue
		}
		slices.SortFunc(points, func(a, b point) int { return cmp.Compare(a.named, b.named) })
		least, most := points[0], points[len(points)-1]
		switch growth := most.named / least.named; {
		case growth < 2 || most.inFlight < least.inFlight*math.Sqrt(growth):
		case place >= 0:
			return -1
		default:
			place = at
		}
	}
	return place
}

// parts splits the name at its punctuation only.
func (n ownName) parts() []string {
	return strings.FieldsFunc(strings.ToLower(string(n)), func(r rune) bool { return strings.ContainsRune("/_-. =,", r) })
}
