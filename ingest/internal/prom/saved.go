package prom

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/prometheus/common/model"

	"github.com/headroom/headroom/ingest/internal/record"
)

// Name is what the format is called, saved or live.
const Name = "prometheus"

var savedReply = regexp.MustCompile(`(?s)\A\s*(\{.*("resultType"|"errorType")|[\[{].*"metric"\s*:\s*\{.*"values?"\s*:\s*\[|\[.*"values"\s*:\s*\[\s*\[.*"metric")`)

// Saved is a reply to query_range in a file: whole, or only its data or its result.
func Saved() record.Format {
	return record.Format{Name: Name, Detect: savedReply.MatchString, Read: readSaved}
}

type reply struct {
	Error      string          `json:"error"`
	Warnings   []string        `json:"warnings"`
	IsPartial  bool            `json:"isPartial"`
	Data       *reply          `json:"data"`
	ResultType string          `json:"resultType"`
	Result     json.RawMessage `json:"result"`
}

func readSaved(in *record.Input, out *record.File) error {
	text, err := in.All()
	if err != nil {
		return err
	}
	matrix, err := decode(bytes.TrimSpace(text), out)
	if err != nil {
		return err
	}
	if in.Address == "" {
		out.Warnf("unmatched-resource", "a saved reply does not say what it measures, so its %d series were passed over; "+
			"list it in a site file as {file: …, address: cpu.utilization}", len(matrix))
		return nil
	}
	window, ok := windowOf(matrix)
	if !ok {
		return errors.New("the reply has no series with two values or more, so its step is not known")
	}
	sheet := NewSheet(window)
	if err := sheet.Add(in.Address, matrix); err != nil {
		return err
	}
	out.Table, out.Diagnostics = sheet.Table(), append(out.Diagnostics, sheet.Diagnostics...)
	return nil
}

func decode(text []byte, out *record.File) (matrix model.Matrix, err error) {
	r := &reply{Result: text}
	if !bytes.HasPrefix(text, []byte("[")) {
		r.Result = nil
		if err := json.Unmarshal(text, r); err != nil {
			return nil, fmt.Errorf("the reply is not valid JSON: %w", err)
		}
	}
	if r.Error != "" {
		return nil, fmt.Errorf("the reply is an error: %.400s", r.Error)
	}
	for _, warning := range r.Warnings {
		out.Warnf("partial-data", "the data may be partial: %.400s", warning)
	}
	if r.IsPartial {
		out.Report(partialReply())
	}
	if r = cmp.Or(r.Data, r); r.ResultType != "" && r.ResultType != model.ValMatrix.String() {
		return nil, errors.New("the reply is of one instant; save that of /api/v1/query_range")
	}
	if err := json.Unmarshal(r.Result, &matrix); err != nil {
		return nil, fmt.Errorf("the reply has no readable series: %w", err)
	}
	return slices.DeleteFunc(matrix, func(series *model.SampleStream) bool { return series == nil }), nil
}

// windowOf takes the usual time between two values for the step.
func windowOf(matrix model.Matrix) (Window, bool) {
	var steps []time.Duration
	first := model.Latest
	for _, series := range matrix {
		for i, v := range series.Values {
			if first = min(first, v.Timestamp); i > 0 && v.Timestamp.Sub(series.Values[i-1].Timestamp) > 0 {
				steps = append(steps, v.Timestamp.Sub(series.Values[i-1].Timestamp))
			}
		}
	}
	if len(steps) == 0 {
		return Window{}, false
	}
	step := record.Median(steps)
	return Window{Start: first.Time().Add(-step), Step: step}, true
}
