package cli

import (
	"cmp"
	"encoding/json"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/models"
)

// This file gives a models.Result its forms in JSON, CSV and words, for every command.

type jsonResult struct {
	Settings  map[string]jsonValue  `json:"settings"`
	Method    models.Method         `json:"method"`
	Stable    bool                  `json:"stable"`
	Replayed  bool                  `json:"replayed,omitempty"`
	Measures  map[string]float64    `json:"measures"`
	Intervals map[string][2]float64 `json:"intervals,omitempty"`
	Memory    map[string]jsonMemory `json:"memory,omitempty"`
	Series    []jsonPeriod          `json:"series,omitempty"`

	Diagnostics []jsonDiagnostic `json:"diagnostics"`
	Warnings    []string         `json:"warnings"`
}

type jsonMemory struct {
	Active  []float64 `json:"active"`
	Waiting []float64 `json:"waiting"`
}

// A jsonValue is a setting's value: a number, a word, or true or false.
type jsonValue models.Setting

// MarshalJSON implements json.Marshaler.
func (v jsonValue) MarshalJSON() ([]byte, error) {
	switch {
	case slices.Contains(v.Address.Field.Info().Words, "true"):
		return []byte(v.Value.Word), nil
	case v.Value.Word != "":
		return json.Marshal(v.Value.Word)
	}
	return json.Marshal(v.Value.Number)
}

// resultJSON leaves out what is not finite, such as an interval with no upper end.
func resultJSON(r *models.Result) jsonResult {
	j := jsonResult{
		Settings:    map[string]jsonValue{},
		Method:      r.Method,
		Stable:      r.Stable(),
		Replayed:    r.Replayed,
		Series:      seriesJSON(r.Series),
		Measures:    map[string]float64{},
		Intervals:   map[string][2]float64{},
		Memory:      map[string]jsonMemory{},
		Diagnostics: listJSON(r.Diagnostics),
		Warnings:    neverNil(r.Warnings),
	}
	for _, s := range r.Settings {
		j.Settings[s.Address.String()] = jsonValue(s)
	}
	for _, m := range r.Measures {
		if finite(m.Value) {
			j.Measures[m.Address.String()] = m.Value
		}
		if m.Uncertain() && finite(m.High-m.Low) {
			j.Intervals[m.Address.String()] = [2]float64{m.Low, m.High}
		}
	}
	for _, m := range r.Memory {
		j.Memory[m.Workload] = jsonMemory{m.Active, m.Waiting}
	}
	return j
}

func resultsJSON(results []models.Result) []jsonResult {
	list := make([]jsonResult, len(results))
	for i := range results {
		list[i] = resultJSON(&results[i])
	}
	return list
}

func writeJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false) // keeps the < of a target readable
	return encoder.Encode(value)
}

// neverNil makes an empty list [] in JSON rather than null.
func neverNil[T any](list []T) []T { return append([]T{}, list...) }

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// resultRecords is a row for each result, in the native form that reads back as measurements.
func resultRecords(results []models.Result) [][]string {
	var settings, measures, uncertain []models.Address
	for i := range results {
		for _, s := range results[i].Settings {
			settings = appendNew(settings, s.Address)
		}
		for _, m := range results[i].Measures {
			if measures = appendNew(measures, m.Address); m.Uncertain() {
				uncertain = appendNew(uncertain, m.Address)
			}
		}
	}
	var header []string
	for _, a := range slices.Concat(settings, measures) {
		header = append(header, a.String())
	}
	for _, a := range uncertain {
		header = append(header, a.String()+".low", a.String()+".high")
	}
	records := [][]string{append(header, "method", "stable")}
	for i := range results {
		records = append(records, resultRecord(&results[i], settings, measures, uncertain))
	}
	return records
}

func resultRecord(r *models.Result, settings, measures, uncertain []models.Address) []string {
	var record []string
	for _, a := range settings {
		v, ok := settingOf(r, a)
		if ok && v.Word == "" {
			v.Word = report.CSVNumber(v.Number)
		}
		record = append(record, v.Word)
	}
	for _, a := range measures {
		record = append(record, report.CSVNumber(measureOf(r, a).Value))
	}
	for _, a := range uncertain {
		m := measureOf(r, a)
		record = append(record, report.CSVNumber(m.Low), report.CSVNumber(m.High))
	}
	if r.Method == "" { // nothing was solved
		return append(record, "", "")
	}
	return append(record, string(r.Method), strconv.FormatBool(r.Stable()))
}

func appendNew(list []models.Address, a models.Address) []models.Address {
	if slices.Contains(list, a) {
		return list
	}
	return append(list, a)
}

func settingOf(r *models.Result, a models.Address) (models.Value, bool) {
	for _, s := range r.Settings {
		if s.Address == a {
			return s.Value, true
		}
	}
	return models.Value{}, false
}

// measureOf is all NaN for a measure that the result lacks.
func measureOf(r *models.Result, a models.Address) models.Estimate {
	if m, ok := r.Measure(a); ok {
		return m
	}
	return models.Estimate{Address: a, Value: math.NaN(), Low: math.NaN(), High: math.NaN()}
}

// valueText is "-" for a measure that is missing.
func valueText(m models.Estimate) string {
	if math.IsNaN(m.Value) {
		return "-"
	}
	return m.Address.Field.Format(m.Value)
}

// intervalText is "" where there is no uncertainty to see at three digits.
func intervalText(m models.Estimate) string {
	low, high := m.Address.Field.Format(m.Low), m.Address.Field.Format(m.High)
	switch {
	case low == high:
		return ""
	case math.IsInf(m.High, 1):
		return low + " or more"
	}
	return low + " to " + high
}

func settingsText(settings []models.Setting) string {
	texts := make([]string, len(settings))
	for i, s := range settings {
		texts[i] = s.String()
	}
	return strings.Join(texts, ", ")
}

// chartPoint places a measure, with its interval, at x.
func chartPoint(x float64, m models.Estimate) report.Point {
	return report.Point{X: x, Y: m.Value, Low: m.Low, High: m.High}
}

// measuresOf lists the result's measures of one field that belong to a resource or workload.
func measuresOf(r *models.Result, f models.Field) []models.Estimate {
	return slices.DeleteFunc(slices.Clone(r.Measures), func(m models.Estimate) bool {
		return m.Address.Field != f || m.Address.Owner == ""
	})
}

func byValue(a, b models.Estimate) int { return cmp.Compare(a.Value, b.Value) }

// listText joins words as in "a, b and c".
func listText(words []string) string {
	if last := len(words) - 1; last > 0 {
		return strings.Join(words[:last], ", ") + " and " + words[last]
	}
	return strings.Join(words, "")
}
