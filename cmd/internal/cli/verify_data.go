package cli

import (
	"io"
	"math"

	"github.com/headroom/headroom/cmd/internal/report"
)

// This file gives a verdict its forms in JSON and CSV.

type jsonChange struct {
	Before float64 `json:"before"`
	After  float64 `json:"after"`
	Low    float64 `json:"low"`
	High   float64 `json:"high"`
}

type jsonComparison struct {
	Predicted *float64 `json:"predicted"`
	Low       *float64 `json:"low"`
	High      *float64 `json:"high"`
	Measured  *float64 `json:"measured"`
	Error     *float64 `json:"error"`
	Agrees    *bool    `json:"agrees"`
}

type jsonOutcome struct {
	Target    string   `json:"target"`
	Predicted *float64 `json:"predicted"`
	Measured  *float64 `json:"measured"`
	Met       *bool    `json:"met"`
}

// judgedOn is null if the figure that the verdict rests on is missing.
func judgedOn(figure float64, verdict bool) *bool {
	if math.IsNaN(figure) {
		return nil
	}
	return &verdict
}

func (v *verdict) writeJSON(w io.Writer) error {
	changes, measures, settings, targets := map[string]jsonChange{}, map[string]jsonComparison{}, map[string]jsonValue{}, []jsonOutcome{}
	for _, c := range v.Changes {
		changes[c.After.Address.String()] = jsonChange{c.Before.Value, c.After.Value, c.After.Low, c.After.High}
	}
	for _, c := range v.Measures {
		p := c.Predicted
		measures[p.Address.String()] = jsonComparison{
			finiteOrNull(p.Value), finiteOrNull(p.Low), finiteOrNull(p.High), finiteOrNull(c.Measured), finiteOrNull(c.Error), judgedOn(c.Error, !c.Disagrees),
		}
	}
	for _, s := range v.Busy {
		settings[s.Address.String()] = jsonValue(s)
	}
	for _, o := range v.Targets {
		targets = append(targets, jsonOutcome{o.Target.String(), finiteOrNull(o.Predicted), finiteOrNull(o.Measured), judgedOn(o.Measured, !o.Missed())})
	}
	return writeJSON(w, struct {
		Agrees   bool                      `json:"agrees"`
		Changes  map[string]jsonChange     `json:"changes"`
		Settings map[string]jsonValue      `json:"settings"`
		Measures map[string]jsonComparison `json:"measures"`
		Targets  []jsonOutcome             `json:"targets"`
		jsonDiagnostics
	}{v.Agrees(), changes, settings, measures, targets, diagnosticsJSON(v.diagnostics())})
}

func (v *verdict) records() [][]string {
	records := [][]string{{"kind", "name", "expected", "found", "verdict"}}
	add := func(kind, name string, expected, found float64, verdict string) {
		records = append(records, []string{kind, name, report.CSVNumber(expected), report.CSVNumber(found), verdict})
	}
	for _, c := range v.Changes {
		add("parameter", c.After.Address.String(), c.Before.Value, c.After.Value, "changed")
	}
	for _, c := range v.Measures {
		word, _ := v.agreement(c)
		add("measure", c.Predicted.Address.String(), c.Predicted.Value, c.Measured, word)
	}
	for _, o := range v.Targets {
		word, _ := attainment(o)
		add("target", o.Target.String(), o.Predicted, o.Measured, word)
	}
	return records
}
