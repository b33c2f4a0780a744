// Package columns streams delimited text whose columns are found by name.
package columns

import (
	"encoding/csv"
	"errors"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/headroom/headroom/ingest/internal/record"
)

// A Test knows the first row of a table: its header, if it has one.
type Test func(cells []string) bool

// Has is the test for a header with all these names, in any letter case.
func Has(names ...string) Test {
	return func(cells []string) bool {
		return !slices.ContainsFunc(names, func(name string) bool { return Index(cells, name) < 0 })
	}
}

// Index is the position in a header of the first of the names that it has, or -1.
func Index(header []string, names ...string) int {
	for _, name := range names {
		name = squeeze(name)
		for i, cell := range header {
			if strings.EqualFold(squeeze(cell), name) {
				return i
			}
		}
	}
	return -1
}

// squeeze drops the spaces and underscores of a name.
func squeeze(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == '_' {
			return -1
		}
		return r
	}, name)
}

// Cell is the text at a position, or "" if the row has no such position.
func Cell(cells []string, i int) string {
	if i < 0 || i >= len(cells) {
		return ""
	}
	return strings.TrimSpace(cells[i])
}

// A spreadsheet may have put marks between the thousands of a tool's numbers.
var (
	grouped  = regexp.MustCompile(`^[1-9]\d{0,2}(?:(?:,\d{3})+|(?:\.\d{3})+|(?:[' \x{a0}\x{202f}]\d{3})+)`)
	decimals = regexp.MustCompile(`^(?:[.,]\d+)?$`)
)

// Text is a cell without its outer spaces, and "" for a column that is not there.
type Text string

// Number is the cell's number, or NaN. A lone comma is a decimal mark.
func (t Text) Number() float64 {
	if x := record.Number(string(t)); !math.IsNaN(x) {
		return x
	}
	return ungroup(string(t))
}

// Whole is [Text.Number] for a column of whole numbers, in which 1,200 and 1.200 are 1200.
func (t Text) Whole() float64 {
	if text := string(t); strings.ContainsAny(text, ",.") && grouped.FindString(text) == text {
		return ungroup(text)
	}
	return t.Number()
}

// Number is [Text.Number] of the cell at a position.
func Number(cells []string, i int) float64 { return Text(Cell(cells, i)).Number() }

// Whole is [Text.Whole] of the cell at a position.
func Whole(cells []string, i int) float64 { return Text(Cell(cells, i)).Whole() }

func ungroup(text string) float64 {
	whole := grouped.FindString(text)
	if whole == "" || !decimals.MatchString(text[len(whole):]) {
		return math.NaN()
	}
	digits := strings.FieldsFunc(whole, func(r rune) bool { return !unicode.IsDigit(r) })
	return record.Number(strings.Join(digits, "") + text[len(whole):])
}

// Detect reports whether a table starts in the first lines of head.
func (first Test) Detect(head string) bool {
	_, _, ok := first.find(head)
	return ok
}

// find returns the delimiter, and how much text comes before the table.
func (first Test) find(head string) (delimiter rune, offset int, ok bool) {
	const mostTitles = 10
	titles := 0
	for line := range strings.Lines(head) {
		for _, delimiter := range ",\t;|" {
			if cells, err := newReader(strings.NewReader(line), delimiter).Read(); err == nil && len(cells) > 1 && first(cells) {
				return delimiter, offset, true
			}
		}
		if titles++; titles > mostTitles {
			break
		}
		offset += len(line)
	}
	return 0, 0, false
}

func newReader(in io.Reader, delimiter rune) *csv.Reader {
	r := csv.NewReader(in)
	r.Comma, r.FieldsPerRecord, r.LazyQuotes, r.ReuseRecord = delimiter, -1, true, true
	return r
}

// Read calls visit for each row that is not blank, from the first of the table
// on. The cells are overwritten by the next row.
func (first Test) Read(in io.Reader, visit func(line int, cells []string) error) error {
	text, head, err := record.Peek(in)
	if err != nil {
		return err
	}
	delimiter, offset, ok := first.find(head)
	if !ok {
		return errors.New("the table has no header")
	}
	titles := strings.Count(head[:offset], "\n")
	if _, err := text.Discard(offset); err != nil {
		return err
	}
	// The limit is renewed for each row: a quote left open must not take in the whole file.
	limited := &io.LimitedReader{R: text}
	rows := newReader(limited, delimiter)
	for line := titles; ; {
		isFirst := line == titles
		limited.N = record.MaxLine
		cells, err := rows.Read()
		switch {
		case limited.N == 0:
			return record.LongLine(line + 1)
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		}
		line, _ = rows.FieldPos(0)
		line += titles
		if isFirst && !first(cells) {
			return record.Errorf(line, "a quote opens in the header and is not closed there; close it")
		}
		if !slices.ContainsFunc(cells, func(cell string) bool { return strings.TrimSpace(cell) != "" }) {
			continue
		}
		if err := visit(line, cells); err != nil {
			return err
		}
	}
}
