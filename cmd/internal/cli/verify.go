package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/configs"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

// These mark the errors of a verdict that was printed.
var (
	errDisagrees = errors.New("the measurements do not agree with the site")
	errMissed    = errors.New("a target was missed")
)

type verifyFlags struct {
	tolerance string
	targets   []string
}

func (a *app) verifyCommand() *cobra.Command {
	var f verifyFlags
	cmd := &cobra.Command{
		Use:   "verify [SITE] MEASUREMENTS...",
		Short: "Did the plan hold? Hold a site against measurements that it has not seen",
		Long: `Verify predicts later measurements from a site, at their own load and settings, and names
the parameters that have changed. It exits with 4 if one has, or if the measures disagree
for another reason, and with 3 if they agree but a target was missed. A second site file
stands for the measurements that it lists. --set says how the system was run, where the
measurements do not. --exclude, --column and --group are about the later measurements.`,
		Example: `  headroom verify site.yaml sar.txt access.log
  headroom verify site.yaml run-*.txt --tolerance 5% -o verify.html`,
	}
	cmd.Flags().StringVar(&f.tolerance, "tolerance", models.Utilization.Format(calibrate.DefaultTolerance), "the `SHARE` by which a parameter may move without counting as changed")
	cmd.Flags().StringArrayVar(&f.targets, "target", nil, "a `LIMIT` that must have held, such as \"web.p95 <= 200ms\"")
	complete(cmd, "target", completeMeasures)
	a.answering(cmd, func(cmd *cobra.Command, files []string) (answer, error) {
		return a.verify(cmd.Context(), files, &f)
	})
	cmd.Flag("set").Usage = "`ADDRESS=VALUE` that the system was run with, such as cpu.count=8, where the measurements do not say"
	cmd.Flag("busy-period").Usage = "the `PERIOD` of the later measurements that targets are held against: auto, peak, p99, 09:00..11:00 or START..END"
	return cmd
}

// A verdict is the answer of verify.
type verdict struct {
	*study
	*configs.Verdict
	later     *study // which has only been read
	tolerance float64
}

func (a *app) verify(ctx context.Context, files []string, f *verifyFlags) (answer, error) {
	tolerance, err := models.Utilization.ParseNumber(f.tolerance)
	if err != nil || tolerance <= 0 || tolerance >= 1 {
		return nil, fmt.Errorf("--tolerance %s: write a share above 0 and below 100%%, such as 10%%", f.tolerance)
	}
	targets, err := parseTargets(f.targets)
	if err != nil {
		return nil, err
	}
	site, later, err := splitLater(files)
	if err != nil {
		return nil, err
	}
	if a.flags.busyPeriod != "" {
		if later.BusyPeriod, err = calibrate.ParseBusyPeriod(a.flags.busyPeriod); err != nil {
			return nil, fmt.Errorf("--busy-period: %w", err)
		}
	}
	if err := a.amendSources(later.Measurements); err != nil {
		return nil, err
	}
	a.flags.busyPeriod, a.flags.inputFlags = "", inputFlags{} // they are not about the site's own measurements
	v := &verdict{later: &study{config: later}, tolerance: tolerance}
	if v.study, err = a.study(ctx, []string{site}, false); err != nil {
		return nil, err
	}
	if v.later.reading, err = a.readSources(ctx, later.Measurements, ingest.Options{Site: v.asked.Site}); err != nil {
		return nil, err
	}
	opts := calibrate.VerifyOptions{Tolerance: tolerance, Seed: v.options.Seed, Method: v.options.Method, BusyPeriod: later.BusyPeriod}
	if v.Verdict, err = v.Verify(ctx, v.later.reading, v.set, targets, opts); err != nil {
		a.warn(a.digest(v.later.reading.Diagnostics)) // they often hold the cause
		return nil, err
	}
	return v, v.failure()
}

// splitLater takes the first site file for the site, and the other files for the later measurements.
func splitLater(files []string) (site string, later *configs.Config, err error) {
	if i := slices.IndexFunc(files, configs.IsSiteFile); i >= 0 {
		site, files = files[i], slices.Delete(slices.Clone(files), i, i+1)
	} else if _, err := os.Stat(defaultSiteFile); err == nil {
		site = defaultSiteFile
	} else {
		return "", nil, errors.New("there is no site to verify; name a site file, such as one that `headroom calibrate --save site.yaml` wrote")
	}
	if later, err = configs.Gather(files...); err == nil && len(later.Measurements) == 0 {
		err = fmt.Errorf("there are no measurements to hold %s against; name their files after it", site)
	}
	return site, later, err
}

func (v *verdict) failure() error {
	switch missed := v.missed(); {
	case !v.Agrees():
		return fmt.Errorf("%w: %s", errDisagrees, v.reason())
	case len(missed) > 0:
		return fmt.Errorf("%w: %s", errMissed, listText(missed))
	}
	return nil
}

func (v *verdict) diagnostics() models.Diagnostics { return v.Verdict.Diagnostics }

func (v *verdict) inputs() []string { return distinct(append(v.study.inputs(), v.later.inputs()...)) }

func (v *verdict) assumptions() []string {
	return []string{
		"The load and the settings are those of the measurements, and are no change. What they do not state is as in the site.",
		fmt.Sprintf("A difference counts if it is more than %s, and more than noise explains. Ranges are 90%% intervals.", models.Utilization.Format(v.tolerance)),
		"Targets are held against the busy period, or the heaviest run. Scenarios are not checked.",
	}
}

func parseTargets(texts []string) (targets []planner.Target, err error) {
	for _, text := range texts {
		target, err := planner.ParseTarget(text)
		if err != nil {
			return nil, err
		}
		targets = append(targets, target)
	}
	return targets, nil
}
