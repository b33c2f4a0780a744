package configs

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/headroom/headroom/configs/internal/outline"
	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

// readPriceList reads a catalogue from a table whose columns are name, cost, and addresses.
func readPriceList(path string, site *models.Site) ([]planner.Machine, error) {
	text, err := readText(path, maxFileSize)
	if err != nil {
		return nil, inFile(path, err)
	}
	rows, err := priceRows(text)
	if err != nil {
		return nil, inFile(path, err)
	}
	b := &builder{site: site}
	var machines []planner.Machine
	for _, row := range rows {
		e := machineEntry{Set: map[string]scalar{}}
		for _, cell := range row {
			switch priceColumn(cell.Key) {
			case "name":
				e.Name = cell
			case "cost":
				e.Cost = cell
				e.Cost.Text = plainPrice(cell.Text)
			case "remark":
			default:
				if _, err := models.ParseAddress(cell.Key); err != nil {
					return nil, inFile(path, fmt.Errorf("%w. Name a column as in cpu.count, or put # before its header to leave it out", err))
				}
				e.Set[cell.Key] = cell
			}
		}
		if !summaryRow.MatchString(e.Name.Text) {
			machines = append(machines, b.machine(&e))
		}
	}
	return machines, inFile(path, b.err)
}

var (
	summaryRow = regexp.MustCompile(`(?i)^(?:(?:grand |sub-?)?totals?|sum|average|mean):?$`)
	// The first mark groups thousands, as a second and different one proves.
	groupedPrice = regexp.MustCompile(`^\d{1,3}(?:(?:[, ']\d{3})+\.\d+|(?:[. ']\d{3})+,\d+|(?:[ ']\d{3})+)$`)
)

// priceColumn gives the everyday names of columns their own. Any other column
// must be an address, or a misspelt one would silently make all machines alike.
func priceColumn(header string) string {
	switch header = strings.ToLower(strings.TrimSpace(header)); {
	case header == "machine":
		return "name"
	case header == "price":
		return "cost"
	case strings.HasPrefix(header, "#"), slices.Contains([]string{"remark", "note", "comment", "description"}, strings.TrimSuffix(header, "s")):
		return "remark"
	}
	return header
}

// plainPrice drops the currency, and the marks between thousands where they cannot be decimal marks.
func plainPrice(text string) string {
	text = strings.Trim(text, "$€£¥ ")
	if !groupedPrice.MatchString(text) {
		return text
	}
	whole, fraction := text, ""
	if i := strings.LastIndexAny(text, ".,"); i >= 0 {
		whole, fraction = text[:i], "."+text[i+1:]
	}
	return strings.NewReplacer(",", "", ".", "", " ", "", "'", "").Replace(whole) + fraction
}

// priceRows lists the filled cells of each row under the header.
func priceRows(text string) ([][]scalar, error) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma = slices.MaxFunc([]rune{',', ';', '\t'}, func(a, b rune) int {
		return separates(text, a) - separates(text, b)
	})
	reader.FieldsPerRecord = -1
	var header []string
	var rows [][]scalar
	for {
		record, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		line, _ := reader.FieldPos(0)
		if header == nil {
			if isPriceHeader(record) {
				header = record
			}
			continue
		}
		row, err := priceRow(header, record, line)
		if err != nil {
			return nil, err
		}
		if len(row) > 0 {
			rows = append(rows, row)
		}
	}
	if len(rows) == 0 {
		return nil, errors.New("a price list needs a header such as name,cost,cpu.count and a row for each machine")
	}
	return rows, nil
}

// separates counts the fields that the separator gives the header.
func separates(text string, separator rune) int {
	for line := range strings.Lines(text) {
		if fields := strings.Split(strings.ReplaceAll(line, `"`, ""), string(separator)); isPriceHeader(fields) {
			return len(fields)
		}
	}
	return 0
}

func isPriceHeader(record []string) bool {
	has := func(column string) bool {
		return slices.ContainsFunc(record, func(cell string) bool { return priceColumn(cell) == column })
	}
	return has("name") && has("cost")
}

func priceRow(header, record []string, line int) ([]scalar, error) {
	var row []scalar
	for i, cell := range record {
		switch cell = strings.TrimSpace(cell); {
		case cell == "":
		case i >= len(header):
			return nil, outline.Errorf(line, "%q has no column; put a value that holds a comma in quotes", cell)
		default:
			row = append(row, scalar{strings.TrimSpace(header[i]), cell, line, i})
		}
	}
	return row, nil
}
