package cli

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/models"
)

const maxSweep = 10_000 // configurations

func (a *app) predictCommand() *cobra.Command {
	var sweeps []string
	var replayed bool
	cmd := &cobra.Command{
		Use:   "predict [FILE...]",
		Short: "What if? Predict throughput, response times and utilization",
		Example: `  headroom predict --set cpu.count=8 --set web.rate=x3
  headroom predict access.log sar.txt --replay -o day.html
  headroom predict run-*.txt --sweep users=1..256:x2
  headroom predict --sweep latch.strategy=wait,switch --sweep jobs=1..12 -o sweep.csv`,
	}
	cmd.Flags().StringArrayVar(&sweeps, "sweep", nil, "`ADDRESS=RANGE`, such as 1..32, 0.5..2:0.25, 1..64:x2 or 1,2,4; several give a grid")
	addReplayFlag(cmd, &replayed)
	complete(cmd, "sweep", completeSettings)
	return a.answering(cmd, func(cmd *cobra.Command, files []string) (answer, error) {
		return a.predict(cmd.Context(), files, sweeps, replayed)
	})
}

// A prediction is the answer of predict.
type prediction struct {
	*study
	swept   []models.Address // the first varies slowest
	results []models.Result
}

func (a *app) predict(ctx context.Context, files, sweeps []string, replayed bool) (answer, error) {
	ranges, err := parseAssignments("sweep", sweeps, models.ParseRange)
	if err != nil {
		return nil, err
	}
	configurations, err := grid(ranges)
	if err != nil {
		return nil, err
	}
	p := &prediction{}
	if p.study, err = a.study(ctx, files, false); err != nil {
		return nil, err
	}
	for _, r := range ranges {
		address, err := p.asked.Site.Resolve(r.Address)
		if err != nil {
			return nil, fmt.Errorf("--sweep %w", err)
		}
		if slices.Contains(p.swept, address) {
			return nil, fmt.Errorf("--sweep %s is given twice; list all its values in one", address)
		}
		p.swept = append(p.swept, address)
	}
	for i := range configurations {
		configurations[i] = slices.Concat(p.set, configurations[i])
	}
	if replayed && p.Ensemble.History == nil && !p.asked.Site.IsAutoscaled() {
		return nil, fmt.Errorf("--replay: %w", models.ErrNoHistory)
	}
	if replayed || p.Ensemble.Site.IsAutoscaled() { // also if the settings fix its size
		p.options.History = p.Ensemble.History
	}
	p.options.Percentiles, p.options.Series = true, len(configurations) == 1 && p.Ensemble.History != nil
	if p.results, err = p.Ensemble.Predict(ctx, configurations, p.options); err != nil {
		return nil, err
	}
	return p, nil
}

// grid lists every combination of the ranges' values, the first varying slowest.
func grid(ranges []models.Range) ([][]models.Setting, error) {
	configurations := [][]models.Setting{nil}
	for _, r := range ranges {
		values, err := r.Values()
		if err != nil {
			return nil, fmt.Errorf("--sweep %w", err)
		}
		if len(configurations)*len(values) > maxSweep {
			return nil, fmt.Errorf("the sweep has too many points: the limit is %s; take larger steps, or let plan search",
				models.Count.Format(maxSweep))
		}
		var longer [][]models.Setting
		for _, start := range configurations {
			for _, v := range values {
				longer = append(longer, append(slices.Clip(start), models.Setting{Address: r.Address, Value: v}))
			}
		}
		configurations = longer
	}
	return configurations, nil
}

func (p *prediction) diagnostics() models.Diagnostics {
	if p.results[0].Replayed {
		return slices.Concat(p.ReplayDiagnostics(), ofResults(p.results))
	}
	return slices.Concat(p.Diagnostics, ofResults(p.results))
}

func (p *prediction) writeJSON(w io.Writer) error {
	return writeJSON(w, struct {
		Results []jsonResult `json:"results"`
		jsonDiagnostics
	}{resultsJSON(p.results), diagnosticsJSON(p.diagnostics())})
}

// records are the periods of a single replay, or else the results.
func (p *prediction) records() [][]string {
	if len(p.results[0].Series) > 0 {
		return p.replay().records()
	}
	return resultRecords(p.results)
}

// replay is that of the first result, with the site file's targets.
func (p *prediction) replay() replay {
	site, err := p.asked.Site.With(p.results[0].Settings...)
	if err != nil {
		site = p.asked.Site
	}
	return newReplay(site, &p.results[0], p.config.Question.Targets)
}

func (p *prediction) assumptions() []string { return p.assumed(p.results[0].Replayed) }

func (p *prediction) document(context.Context, bool) (*report.Document, error) {
	if len(p.results) == 1 {
		return p.pointDocument(), nil
	}
	return p.sweepDocument(), nil
}

// basis says by which methods the results were found, and how well the model fits.
func (p *prediction) basis() report.Section {
	var methods []string
	for i := range p.results {
		methods = append(methods, string(p.results[i].Method))
	}
	return report.Section{Text: []string{"Method: " + listText(distinct(methods)) + ". " + p.match()}}
}
