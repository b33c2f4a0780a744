package table

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/headroom/headroom/ingest/internal/record"
)

// yamlKey marks a site file, whose lists and maps could pass for rows.
var yamlKey = regexp.MustCompile(`(?m)^(resources|workloads|measurements):|^\[\[|\A\s*[{<]`)

func detectText(head string) bool {
	_, known := separator(head, nil)
	return known > 0 && !yamlKey.MatchString(head) && !strings.Contains(head, "\x00")
}

// IsLikely reports whether head starts like a table, whatever its columns are called: with a row of names above one with numbers.
func IsLikely(head string) bool {
	for _, candidate := range ",;\t" {
		g, _ := split([]byte(head), candidate, 2)
		if rows := g.lines; len(rows) == 2 && len(rows[0].cells) > 1 && len(rows[0].cells) == len(rows[1].cells) &&
			!slices.ContainsFunc(rows[0].cells, startsWithDigit) && slices.ContainsFunc(rows[1].cells, startsWithDigit) {
			return true
		}
	}
	return false
}

// HasStated reports whether head starts a table with one of the columns that a user has described.
func HasStated(head string, stated []record.Column) bool {
	if len(stated) == 0 {
		return false
	}
	comma, known := separator(head, stated)
	if known == 0 {
		return false
	}
	g, _ := split([]byte(head), comma, maxTitle)
	g.stated = stated
	at, _ := g.header()
	return slices.ContainsFunc(g.lines[at].cells, func(name string) bool { return g.stated.column(name).rank == statedRank })
}

// separator is the one with which the header names the most columns, and how many.
func separator(head string, stated glossary) (best rune, known int) {
	for _, candidate := range ",;\t| " {
		g, _ := split([]byte(head), candidate, maxTitle)
		g.stated = stated
		// Words with spaces between them are a table only if several name columns.
		if at, n := g.header(); n > known && (candidate != ' ' || n > 1 && n == len(g.lines[at].cells) && !strings.ContainsAny(strings.Join(g.lines[at].cells, ""), ",;|")) {
			best, known = candidate, n
		}
	}
	return best, known
}

// split reads up to most rows, or all of them if most is 0.
func split(text []byte, separator rune, most int) (*grid, error) {
	g := &grid{separator: separator}
	r := csv.NewReader(bytes.NewReader(text))
	r.Comma, r.FieldsPerRecord, r.LazyQuotes, r.TrimLeadingSpace = separator, -1, true, separator != '\t'
	for most == 0 || len(g.lines) < most {
		cells, err := r.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return g, err
		}
		number, _ := r.FieldPos(0)
		// An open quote swallows the rows after it, which a note in a cell does not.
		for _, cell := range cells {
			if strings.Count(cell, "\n") > 0 && strings.Count(cell, string(separator)) >= max(1, len(cells)-1) && r.InputOffset() == int64(len(text)) {
				return g, record.Errorf(number, "a quote opens here and is never closed")
			}
		}
		if err := g.add(number, cells); err != nil {
			return g, err
		}
	}
	return g, nil
}

func readText(in *record.Input, out *record.File) error {
	text, err := in.All()
	if err != nil {
		return err
	}
	comma, known := separator(string(text[:min(len(text), record.HeadSize)]), in.Columns)
	if known == 0 {
		return record.Foreign(errors.New("the table has no header"))
	}
	g, err := split(text, comma, 0)
	if err != nil {
		return err
	}
	g.stated = in.Columns
	return g.read(out)
}

// clean trims a cell, undoes the guard that keeps spreadsheets from running it
// as a formula, and spells full-width digits and odd spaces the plain way.
func clean(cell string) string {
	if strings.IndexFunc(cell, func(r rune) bool { return r > unicode.MaxASCII }) >= 0 {
		cell = strings.Map(func(r rune) rune {
			switch {
			case unicode.Is(unicode.Cf, r):
				return -1
			case r == '−':
				return '-'
			}
			return r
		}, norm.NFKC.String(cell))
	}
	cell = strings.TrimSpace(cell)
	if len(cell) > 1 && cell[0] == '\'' && strings.ContainsRune("=+-@0123456789", rune(cell[1])) {
		return cell[1:]
	}
	if inner, ok := strings.CutPrefix(cell, `="`); ok {
		return strings.TrimSuffix(inner, `"`)
	}
	return cell
}
