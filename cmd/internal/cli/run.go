// Package cli is the headroom command: its flags, its steps and its output.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"
	_ "time/tzdata" // a measurement's zone must load on a machine with no zone database

	"github.com/spf13/cobra"

	"github.com/headroom/headroom/cmd/internal/report"
)

// The exit statuses.
const (
	exitOK       = 0
	exitBadInput = 1
	exitNoPlan   = 3 // or none with the confidence asked for, or a target that was missed
	exitChanged  = 4
)

// These mark the errors of a plan that was printed.
var (
	errNoPlan       = errors.New("no configuration meets the targets")
	errContradicted = errors.New("the model disagrees with the measurements")
)

// An app is one run of the command.
type app struct {
	args           []string
	stdin          io.Reader
	stdout, stderr io.Writer
	flags          commonFlags
}

// Run runs headroom with the arguments, and returns its exit status.
func Run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	// The first Ctrl-C lets a search print its best so far; a second one kills.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop)

	a := &app{args: args, stdin: stdin, stdout: stdout, stderr: stderr}
	err := a.rootCommand().ExecuteContext(ctx)
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	if err != nil {
		a.tell("headroom: " + strings.Join(strings.Fields(err.Error()), " "))
	}
	return exitStatus(err)
}

func exitStatus(err error) int {
	switch {
	case err == nil:
		return exitOK
	case errors.Is(err, errNoPlan), errors.Is(err, errContradicted), errors.Is(err, errMissed):
		return exitNoPlan
	case errors.Is(err, errDisagrees):
		return exitChanged
	}
	return exitBadInput
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "headroom",
		Short: "Plan capacity from the measurements you already have",
		Long: `Headroom reads sar and access logs, load tests or Prometheus, calibrates a queueing
model of the system, and finds the cheapest configuration that meets your targets.

Each command takes a site file, measurement files, or both, in any order. With no
file it reads headroom.yaml in the current folder. Any flag can also be given in
the environment: HEADROOM_FORMAT=json stands for --format json.`,
		Example: `  headroom init --example shop && headroom plan
  headroom predict run-*.txt --sweep users=1..256:x2`,
		Version:           version(),
		SilenceUsage:      true,
		SilenceErrors:     true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return flagsFromEnvironment(cmd) },
	}
	root.PersistentFlags().BoolVar(&a.flags.verbose, "verbose", false, "show every warning and note")
	root.SetArgs(append([]string{}, a.args...)) // nil would select os.Args
	root.SetIn(a.stdin)
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetFlagErrorFunc(explainFlagError)
	root.AddCommand(
		a.planCommand(),
		a.predictCommand(),
		a.calibrateCommand(),
		a.verifyCommand(),
		a.ingestCommand(),
		a.compareCommand(),
		a.initCommand(),
	)
	return root
}

// version is the tag, or else the commit, that Go stamped on the build.
func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

// tell writes a line to standard error, where a failure could not be reported either.
func (a *app) tell(line string) { _, _ = fmt.Fprintln(a.stderr, report.Printable(line)) }
