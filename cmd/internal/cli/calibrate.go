package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/headroom/headroom/cmd/internal/report"
)

func (a *app) calibrateCommand() *cobra.Command {
	var save string
	cmd := &cobra.Command{
		Use:   "calibrate [FILE...]",
		Short: "Find the parameters, and show how well the model fits",
		Example: `  headroom calibrate configs/shop/headroom.yaml
  headroom calibrate sar.txt access.log --save site.yaml
  headroom calibrate run-*.txt -o fit.html`,
	}
	cmd.Flags().StringVar(&save, "save", "", "write the calibrated site to this `FILE` (.yaml, .toml or .json)")
	return a.answering(cmd, func(cmd *cobra.Command, files []string) (answer, error) {
		return a.calibrate(cmd.Context(), files, save)
	})
}

// An assessment is the answer of calibrate.
type assessment struct{ *study }

func (a *app) calibrate(ctx context.Context, files []string, save string) (answer, error) {
	if len(a.flags.set) > 0 {
		return nil, errors.New("--set says what to predict, so calibrate has no use for it; to say what was run, give the measurements' entry in the site file a set")
	}
	if save == "-" && a.toStdout() {
		return nil, errors.New("--save - would mix the site with the report; name a file, or send the report to one with -o")
	}
	if err := a.checkWritable(save); err != nil {
		return nil, err
	}
	s, err := a.study(ctx, files, true)
	if err != nil {
		return nil, err
	}
	if s.Calibration == nil {
		return nil, fmt.Errorf("%s lists no measurements to calibrate from; list them under measurements, or name their files after it", s.config.File)
	}
	if save != "" {
		err = a.saveSite(s, save)
	}
	return assessment{s}, err
}

type jsonEstimate struct {
	Value float64  `json:"value"`
	Low   *float64 `json:"low"`
	High  *float64 `json:"high"`
}

type jsonPoint struct {
	Origin   string               `json:"origin"`
	Time     time.Time            `json:"time,omitzero"`
	Settings map[string]jsonValue `json:"settings"`
	Address  string               `json:"address"`
	Measured float64              `json:"measured"`
	Fitted   *float64             `json:"fitted"`
}

// finiteOrNull makes null of what JSON cannot hold.
func finiteOrNull(x float64) *float64 {
	if !finite(x) {
		return nil
	}
	return &x
}

func (s assessment) writeJSON(w io.Writer) error {
	c := s.Calibration
	parameters := map[string]jsonEstimate{}
	for _, p := range c.Parameters {
		parameters[p.Address.String()] = jsonEstimate{p.Value, finiteOrNull(p.Low), finiteOrNull(p.High)}
	}
	points := make([]jsonPoint, len(c.Points))
	for i, p := range c.Points {
		points[i] = jsonPoint{p.Origin, p.Time.UTC(), map[string]jsonValue{}, p.Address.String(), p.Measured, finiteOrNull(p.Fitted)}
		for _, setting := range p.Settings {
			points[i].Settings[setting.Address.String()] = jsonValue(setting)
		}
	}
	return writeJSON(w, struct {
		Parameters   map[string]jsonEstimate `json:"parameters"`
		Error        *float64                `json:"error"`
		HeldOutError *float64                `json:"held_out_error"`
		Findings     []string                `json:"findings"`
		NextRun      string                  `json:"next_run,omitempty"`
		jsonDiagnostics
		Points []jsonPoint `json:"points"`
	}{parameters, finiteOrNull(c.Error), finiteOrNull(c.HeldOutError), neverNil(c.Findings), c.NextRun, diagnosticsJSON(s.diagnostics()), points})
}

func (s assessment) records() [][]string {
	records := [][]string{{"parameter", "value", "low", "high"}}
	for _, p := range s.Calibration.Parameters {
		records = append(records, []string{p.Address.String(), report.CSVNumber(p.Value), report.CSVNumber(p.Low), report.CSVNumber(p.High)})
	}
	return records
}
