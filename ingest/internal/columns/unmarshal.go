package columns

import (
	"bytes"
	"encoding/csv"
	"strings"

	"github.com/gocarina/gocsv"
)

// UnmarshalCSV implements [gocsv.TypeUnmarshaller].
func (t *Text) UnmarshalCSV(cell string) error {
	*t = Text(strings.TrimSpace(cell))
	return nil
}

// An Unmarshaller fills a struct of [Text] fields from the rows under one header;
// gocsv would take a missing number for 0. The csv tags name columns in lower
// case, without spaces or underscores.
type Unmarshaller[Row any] struct {
	// gocsv streams only from a csv.Reader, so rows reach it through a buffer,
	// once [Test.Read] has dealt with titles and delimiters.
	pending *csv.Writer
	rows    *gocsv.Unmarshaller
}

// NewUnmarshaller matches a header with the fields of Row.
func NewUnmarshaller[Row any](header []string) (*Unmarshaller[Row], error) {
	names := make([]string, len(header))
	for i, name := range header {
		names[i] = strings.ToLower(squeeze(name))
	}
	buffer := new(bytes.Buffer)
	pending := csv.NewWriter(buffer)
	if err := pending.WriteAll([][]string{names}); err != nil {
		return nil, err
	}
	rows, err := gocsv.NewUnmarshaller(newReader(buffer, ','), new(Row))
	return &Unmarshaller[Row]{pending, rows}, err
}

// Row reads cells that are not all blank.
func (u *Unmarshaller[Row]) Row(cells []string) (*Row, error) {
	if err := u.pending.WriteAll([][]string{cells}); err != nil {
		return nil, err
	}
	row, err := u.rows.Read()
	if err != nil {
		return nil, err
	}
	return row.(*Row), nil
}
