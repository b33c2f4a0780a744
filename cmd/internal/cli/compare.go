package cli

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/headroom/headroom/models"
)

func (a *app) compareCommand() *cobra.Command {
	var users, overhead string
	cmd := &cobra.Command{
		Use:   "compare [FILE...]",
		Short: "One processor, K small ones, or time sharing? Compare delay and cost",
		Long: `Compare three ways to give the power of one processor to K users, after Ramamurti (1978):
the single processor, K processors with 1/K of its power each, and time sharing.
The site has one processor and one workload with a rate.`,
		Example: `  headroom init --example three-systems
  headroom compare --users 2..10 --overhead 20%`,
	}
	cmd.Flags().StringVar(&users, "users", "2..10", "`RANGE` of K, such as 2..10, 2..64:x2 or 3,5,8")
	cmd.Flags().StringVar(&overhead, "overhead", "0%", "`SHARE` that communication or scheduling adds, such as 20%")
	return a.answering(cmd, func(cmd *cobra.Command, files []string) (answer, error) {
		return a.compare(cmd.Context(), files, users, overhead)
	})
}

// A comparison is the answer of compare.
type comparison struct {
	*study
	models.Comparison
	users    []int // of each result
	overhead float64
}

func (a *app) compare(ctx context.Context, files []string, users, overhead string) (answer, error) {
	c := &comparison{}
	var err error
	if c.users, err = parseUsers(users); err != nil {
		return nil, fmt.Errorf("--users: %w", err)
	}
	if c.overhead, err = models.Utilization.ParseNumber(overhead); err != nil {
		return nil, fmt.Errorf("--overhead: %w", err)
	}
	if c.study, err = a.study(ctx, files, false); err != nil {
		return nil, err
	}
	if c.Comparison, err = models.Compare(ctx, c.asked, c.users, c.overhead); err != nil {
		return nil, err
	}
	for i := range c.Results {
		c.Results[i].Settings = append(c.asked.Site.Assigned(c.set), c.Results[i].Settings...)
	}
	return c, nil
}

func parseUsers(text string) ([]int, error) {
	r, err := models.ParseRange(string(models.Users), text)
	if err != nil {
		return nil, err
	}
	values, err := r.Values()
	if err != nil {
		return nil, err
	}
	users := make([]int, len(values))
	for i, v := range values {
		if v.Number != math.Trunc(v.Number) {
			return nil, fmt.Errorf("%v is not a whole number", v.Number)
		}
		users[i] = int(min(v.Number, math.MaxInt32))
	}
	return users, nil
}

func (c *comparison) diagnostics() models.Diagnostics {
	all := slices.Concat(c.Diagnostics, ofResults(c.Results))
	if c.options.Method != models.Auto {
		all = append(all, models.Warnf("comparison-method", "the comparison uses the formulas of its paper, not the method %s", c.options.Method))
	}
	return all
}

func (c *comparison) assumptions() []string {
	return append(c.study.assumptions(),
		"The formulas are those of Ramamurti (1978): service times are exponential, and K processors together have the power and the price of one, "+
			"apart from their memory and their communication.")
}

func (c *comparison) writeJSON(w io.Writer) error {
	var crossover *int
	if c.Crossover > 0 {
		crossover = &c.Crossover
	}
	return writeJSON(w, struct {
		Results   []jsonResult `json:"results"`
		Crossover *int         `json:"crossover"`
		jsonDiagnostics
	}{resultsJSON(c.Results), crossover, diagnosticsJSON(c.diagnostics())})
}

func (c *comparison) records() [][]string { return resultRecords(c.Results) }
