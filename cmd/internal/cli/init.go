package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/configs"
	"github.com/headroom/headroom/models"
)

// firstConfidence is what a new site file asks of its plans.
const firstConfidence = 0.9

func (a *app) initCommand() *cobra.Command {
	var example, output string
	cmd := &cobra.Command{
		Use:   "init [FILE...]",
		Short: "Write a commented " + defaultSiteFile + " from measurements, or an example",
		Long: `Init works out a site from measurements and writes it as a commented site file,
or writes an example together with its measurements. It overwrites nothing.`,
		Example: `  headroom init sar.txt access.log
  headroom init --example shop`,
		RunE: func(cmd *cobra.Command, files []string) error {
			switch {
			case example != "" && (len(files) > 0 || output != ""):
				return errors.New("--example writes its own files into the current folder; leave out -o and the files")
			case example != "":
				return a.writeExample(example)
			case len(files) == 0:
				return fmt.Errorf("name the measurements to work a site out from, or take --example, one of: %s", strings.Join(configs.Examples(), ", "))
			}
			return a.writeFirstSite(cmd.Context(), files, cmp.Or(output, defaultSiteFile))
		},
	}
	cmd.Flags().StringVar(&example, "example", "", "write the example `NAME`: "+strings.Join(configs.Examples(), ", "))
	cmd.Flags().StringVarP(&output, "output", "o", "", "write to `FILE` instead of "+defaultSiteFile)
	a.addInputFlags(cmd)
	complete(cmd, "example", completeWords(configs.Examples()))
	return cmd
}

func refuseExisting(path string) error {
	if _, err := os.Lstat(path); err == nil {
		return fmt.Errorf("%s exists already, and init overwrites nothing; move it, or use another folder", path)
	}
	return nil
}

func (a *app) writeExample(name string) error {
	example, err := configs.Example(name)
	if err != nil {
		return err
	}
	files, err := fs.Glob(example, "*")
	if err != nil {
		return err
	}
	for _, file := range files {
		if err := refuseExisting(file); err != nil {
			return err
		}
	}
	for _, file := range files {
		data, err := fs.ReadFile(example, file)
		if err == nil {
			err = a.writeFile(file, data)
		}
		if err != nil {
			return err
		}
	}
	_, err = fmt.Fprintf(a.stdout, "Wrote %s. The top of %s says what to run.\n", listText(files), defaultSiteFile)
	return err
}

func (a *app) writeFirstSite(ctx context.Context, files []string, path string) error {
	if err := refuseExisting(path); err != nil {
		return err
	}
	s, err := a.study(ctx, files, false)
	if err != nil {
		return err
	}
	if s.Calibration == nil {
		return fmt.Errorf("%s is a site file already, and lists no measurements; name the measurements to calibrate from", s.config.File)
	}
	s.config.Question.Confidence = cmp.Or(s.config.Question.Confidence, firstConfidence)
	if err := a.saveSite(s, path); err != nil {
		return err
	}
	said := a.digest(s.Diagnostics)
	if path == "-" {
		a.warn(said)
		return nil
	}
	d := &report.Document{Diagnostics: said, Lead: fmt.Sprintf("Wrote %s. Add your prices and targets to it, then run headroom plan.", path)}
	err = report.WriteText(a.stdout, d, a.terminal())
	a.warn(a.beside(tableFormat, said))
	return err
}

// saveSite writes the calibrated site as a file that predicts the same without the measurements.
func (a *app) saveSite(s *study, path string) error {
	// Other doubts about the files stay behind with them, but a serious one has spoilt the values.
	kept := slices.Concat(ofSeverity(s.reading.Diagnostics, models.Serious), s.Calibration.Diagnostics)
	data, err := configs.Marshal(s.Ensemble, s.config.Question, configs.MarshalOptions{
		Extension:   filepath.Ext(path),
		Notes:       slices.Concat(a.digest(kept).Alert(), []string{"Calibrated from " + listText(s.inputs()) + ".", s.match()}, s.Calibration.Findings),
		Parameters:  s.Calibration.Parameters,
		Diagnostics: kept,
	})
	if err != nil {
		return err
	}
	if path == "-" {
		_, err = a.stdout.Write(data)
		return err
	}
	return a.writeFile(path, data)
}
