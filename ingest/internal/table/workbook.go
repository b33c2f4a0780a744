package table

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/record"
)

// maxUnzipped is the most that a workbook may hold once it is decompressed.
const maxUnzipped = 128 << 20

// Workbook is the native table in an Excel file.
func Workbook() record.Format {
	return record.Format{Name: "xlsx", Detect: func(head string) bool { return strings.HasPrefix(head, "PK\x03\x04") }, Read: readWorkbook}
}

func readWorkbook(in *record.Input, out *record.File) (err error) {
	const remedy = "save the table as .xlsx or CSV, and unpack other archives first"
	defer func() {
		// The library indexes by what a file says, and a damaged file can lie.
		if recover() != nil {
			err = errors.New("the workbook is damaged; " + remedy)
		}
	}()
	packed, err := in.All()
	if err != nil {
		return err
	}
	book, err := excelize.OpenReader(bytes.NewReader(packed), excelize.Options{UnzipSizeLimit: maxUnzipped, UnzipXMLSizeLimit: maxUnzipped})
	if err != nil {
		return record.Foreign(fmt.Errorf("not an Excel workbook of at most %d MB unpacked (%w); %s", maxUnzipped>>20, err, remedy))
	}
	defer book.Close() //nolint:errcheck // it was only read
	var chosen string
	for _, sheet := range book.GetSheetList() {
		if visible, _ := book.GetSheetVisible(sheet); !visible {
			continue
		}
		g, err := readSheet(book, sheet)
		if err != nil {
			return err
		}
		g.stated = in.Columns
		switch _, known := g.header(); {
		case known == 0:
		case chosen != "":
			out.Warnf("unknown-column", "read the sheet %q only; to read %q too, save it as a file of its own", chosen, sheet)
		default:
			chosen = sheet
			if err := g.read(out); err != nil {
				return err
			}
		}
	}
	if chosen == "" {
		return record.Foreign(errors.New("found no sheet with a header such as users, throughput or cpu.utilization; " + HowToState))
	}
	return nil
}

// readSheet walks a sheet twice in step: a cell's value is exact, and its
// display tells whether it is a date or a percentage.
func readSheet(book *excelize.File, sheet string) (*grid, error) {
	values, err1 := book.Rows(sheet)
	displays, err2 := book.Rows(sheet)
	if err := errors.Join(err1, err2); err != nil {
		return nil, err
	}
	properties, err := book.GetWorkbookProps()
	if err != nil {
		return nil, err
	}
	from1904 := properties.Date1904 != nil && *properties.Date1904
	g := &grid{}
	for number := 1; values.Next() && displays.Next(); number++ {
		cells, err1 := values.Columns(excelize.Options{RawCellValue: true})
		shown, err2 := displays.Columns()
		if err := errors.Join(err1, err2); err != nil {
			return nil, &record.LineError{Line: number, Err: err}
		}
		for i := range min(len(cells), len(shown)) {
			cells[i] = cellText(cells[i], shown[i], from1904)
		}
		if err := g.add(number, cells); err != nil {
			return nil, err
		}
	}
	return g, errors.Join(values.Error(), values.Close(), displays.Close())
}

func cellText(value, shown string, from1904 bool) string {
	x, err := strconv.ParseFloat(value, 64)
	_, isStamp := clock.Exact(shown)
	switch {
	case err != nil, shown == value:
		return value
	case shown == "TRUE", shown == "FALSE":
		return shown
	case strings.HasSuffix(shown, "%"):
		return strconv.FormatFloat(100*x, 'g', 15, 64) + "%"
	case isStamp && x >= 0 && x < 1:
		return record.FirstDay().Add(record.Duration(math.Round(x * 86400))).Format(time.TimeOnly)
	case isStamp:
		if t, err := excelize.ExcelDateToTime(x, from1904); err == nil {
			return t.Round(time.Second).Format(time.DateTime)
		}
	}
	return value
}
