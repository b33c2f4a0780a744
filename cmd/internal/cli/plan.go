package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/headroom/headroom/configs"
	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

type planFlags struct {
	search, targets []string
	patches         []string
	objective       string
	confidence      string
	growth          string
	horizon         int
	exhaustive      bool
	timeLimit       time.Duration
}

const (
	defaultHorizon = 12
	fittedGrowth   = "fit"
)

func (a *app) planCommand() *cobra.Command {
	var f planFlags
	cmd := &cobra.Command{
		Use:   "plan [FILE...]",
		Short: "What should I run? Find the cheapest configuration that meets the targets",
		Long: `Plan finds the cheapest configuration that meets every target in every scenario, and
explains it. Flags add to the site file's search and targets, and replace those of the
same address; --set takes a setting out of the search. A --search of only rate or users
asks how much load the system can take as it is. It exits with 3 if nothing qualifies,
or if a confidence is asked for and the model disagrees with the measurements.`,
		Example: `  headroom plan configs/shop/headroom.yaml
  headroom plan --search cpu.count=1..64 --target "web.p95 <= 200ms" --confidence 90%
  headroom plan run-*.txt --target "response <= 50ms"
  headroom plan --growth 8%/month --horizon 24 -o plan.html
  headroom plan --format kubernetes -o patches.yaml`,
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&f.search, "search", nil, "`ADDRESS=RANGE` to choose from, such as cpu.count=1..32, cpu.speed=1..2 or latch.strategy=wait,switch")
	flags.StringArrayVar(&f.targets, "target", nil, "a `LIMIT` that must hold, such as \"web.p95 <= 200ms\" or \"throughput >= 40/h\"")
	flags.StringVar(&f.objective, "objective", "", "minimize or maximize, and a `MEASURE` (default \"minimize cost\")")
	flags.StringVar(&f.confidence, "confidence", "", "the least `CHANCE` of meeting the targets, such as 90%, given what calibration leaves unsure (default the site file's)")
	flags.StringVar(&f.growth, "growth", "", "plan for a load that grows by a `RATE` such as 8%/month, or fit to take it from the measurements")
	flags.IntVar(&f.horizon, "horizon", defaultHorizon, "`PERIODS` of growth to plan for")
	flags.BoolVar(&f.exhaustive, "exhaustive", false, "solve every configuration; slower, with the same answer")
	flags.DurationVar(&f.timeLimit, "time-limit", 0, "stop searching after a `TIME` such as 30s, and print the best so far")
	flags.StringArrayVar(&f.patches, "patch", nil, "for --format kubernetes, `RESOURCE=KIND/NAME[/CONTAINER]` if that is no deployment and container of its own name")
	complete(cmd, "search", completeSettings)
	complete(cmd, "target", completeMeasures)
	complete(cmd, "objective", completeWords([]string{"minimize cost", "minimize response", "maximize throughput", "maximize throughput_per_cost"}))
	return a.answering(cmd, func(cmd *cobra.Command, files []string) (answer, error) {
		switch {
		case cmd.Flags().Changed("horizon") && f.growth == "":
			return nil, errors.New("--horizon counts periods of growth; give the growth too, as in --growth 8%/month")
		case len(f.patches) > 0 && !a.writesPatches():
			return nil, errors.New("--patch names what --format kubernetes patches; give that format too")
		case f.timeLimit < 0:
			return nil, errors.New("--time-limit must not be negative")
		}
		return a.plan(cmd.Context(), files, &f)
	}, kubernetesFormat)
}

func (a *app) writesPatches() bool {
	return strings.EqualFold(a.flags.format, string(kubernetesFormat))
}

// A proposal is the answer of plan.
type proposal struct {
	*study
	*planner.Plan
	targets []patchTarget // from --patch
}

func (a *app) plan(ctx context.Context, files []string, f *planFlags) (answer, error) {
	typed, err := f.question()
	if err != nil {
		return nil, err
	}
	a.takeMachine(&typed)
	s, err := a.study(ctx, files, false)
	if err != nil {
		return nil, err
	}
	if strings.EqualFold(f.growth, fittedGrowth) {
		var grown *configs.Study
		if grown, typed.Growth, err = s.FitGrowth(f.horizon); err != nil {
			return nil, fmt.Errorf("--growth fit: %w", err)
		}
		if err := s.adopt(grown); err != nil {
			return nil, err
		}
	}
	targets, err := parsePatchTargets(s.asked.Site, f.patches)
	if err != nil {
		return nil, err
	}
	plan, err := a.search(ctx, s, typed, f)
	if err != nil {
		return nil, err
	}
	p := &proposal{s, plan, targets}
	if a.writesPatches() {
		plan.Diagnostics = p.unpatched().With(plan.Diagnostics...)
	}
	return p, p.failure()
}

func (a *app) search(ctx context.Context, s *study, typed planner.Question, f *planFlags) (*planner.Plan, error) {
	if f.timeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, f.timeLimit, errors.New("the time limit has passed"))
		defer cancel()
	}
	bar := a.progress("searching")
	defer bar.close()
	show := func(p planner.Progress) {
		if p.Notice != "" {
			a.tell("note: " + p.Notice + "; Ctrl-C or --time-limit gives the best so far")
		}
		if !f.exhaustive {
			p.Space = 0 // how much of it must be solved is not known
		}
		bar.update(p.Evaluated, p.Space)
	}
	return s.Plan(ctx, s.set, typed, planner.Options{Method: s.options.Method, Seed: s.options.Seed, Exhaustive: f.exhaustive, Progress: show})
}

// failure says why the plan or one of its periods has no configuration, or none with the confidence asked for.
func (p *proposal) failure() error {
	if p.Best == nil {
		return fmt.Errorf("%w: %s", errNoPlan, reasonsText(p.Obstacles))
	}
	if k := p.firstUnplanned(); k >= 0 {
		return fmt.Errorf("%w in %s: %s", errNoPlan, p.periodName(k), reasonsText(p.Timeline.Stages[k].Obstacles))
	}
	if p.Contradicted && p.Question.Confidence > 0 {
		return fmt.Errorf("%w, so no plan has a confidence of %s", errContradicted, models.Utilization.Format(p.Question.Confidence))
	}
	return nil
}

func reasonsText(obstacles []planner.Obstacle) string {
	reasons := make([]string, len(obstacles))
	for i, o := range obstacles {
		reasons[i] = o.Reason
	}
	return cmp.Or(strings.Join(reasons, ". "), "there was no time to find out why")
}

// subject is the configuration that the answer is about; nil if there was no time to find one.
func (p *proposal) subject() *planner.Configuration { return cmp.Or(p.Best, p.Closest) }

// diagnostics are the plan's, which hold the study's.
func (p *proposal) diagnostics() models.Diagnostics { return p.Diagnostics }
