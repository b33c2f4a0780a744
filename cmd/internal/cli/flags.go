package cli

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/spf13/viper"

	"github.com/headroom/headroom/models"
)

// commonFlags are those of every command that answers a question.
type commonFlags struct {
	set    []string
	method string
	seed   uint64
	format string
	output string
	force  bool

	busyPeriod string
	nameCPU    bool // one of the flags has an address of the resource cpu

	inputFlags

	verbose bool // of every command
}

// answering completes a command with the common flags, and has it print what ask returns,
// in the common formats or in more.
func (a *app) answering(cmd *cobra.Command, ask func(cmd *cobra.Command, files []string) (answer, error), more ...format) *cobra.Command {
	flags, formats := cmd.Flags(), formatNames(more...)
	flags.StringArrayVar(&a.flags.set, "set", nil, "`ADDRESS=VALUE` to ask about, such as cpu.count=8 or web.rate=x3; never changes what was measured")
	flags.StringVar(&a.flags.method, "method", string(models.Auto), "how to solve: "+strings.Join(methodNames(), ", "))
	flags.StringVar(&a.flags.busyPeriod, "busy-period", "", "the measured `PERIOD` whose load is taken: auto, peak, p99, 09:00..11:00 or START..END")
	flags.Uint64Var(&a.flags.seed, "seed", 1, "for the simulator and the intervals")
	flags.StringVar(&a.flags.format, "format", "", strings.Join(formats, ", ")+" (default by the extension of -o, else table)")
	flags.StringVarP(&a.flags.output, "output", "o", "", "write to `FILE` instead of standard output")
	flags.BoolVar(&a.flags.force, "force", false, "replace a file that exists")
	a.addInputFlags(cmd)
	complete(cmd, "set", completeSettings)
	complete(cmd, "method", completeWords(methodNames()))
	complete(cmd, "format", completeWords(formats))

	cmd.RunE = func(cmd *cobra.Command, files []string) error {
		format, err := a.checkOutput(formats)
		if err != nil {
			return err
		}
		a.flags.nameCPU = nameCPU(cmd.Flags())
		found, err := ask(cmd, files)
		if found == nil {
			return err
		}
		// An answer may come with an error: a plan that misses its targets is still printed.
		if printErr := a.print(cmd.Context(), found, format); printErr != nil {
			return printErr
		}
		return err
	}
	return cmd
}

// ofCPU fits an address such as cpu.count or web.demands.cpu within a flag's value.
var ofCPU = regexp.MustCompile(`(?i)(^|[^\w.-])cpu\.|\.cpu($|[^\w.-])`)

func nameCPU(flags *pflag.FlagSet) bool {
	return slices.ContainsFunc([]string{"set", "sweep", "search", "target", "objective"}, func(name string) bool {
		flag := flags.Lookup(name)
		return flag != nil && ofCPU.MatchString(flag.Value.String())
	})
}

func methodNames() []string {
	var names []string
	for _, m := range models.Methods() {
		names = append(names, string(m))
	}
	return names
}

// parseAssignments reads the values of a flag of the form ADDRESS=TEXT.
func parseAssignments[T any](flag string, values []string, parse func(address, text string) (T, error)) ([]T, error) {
	parsed := make([]T, len(values))
	for i, value := range values {
		address, text, ok := strings.Cut(value, "=")
		if !ok {
			return nil, fmt.Errorf("--%s %s: write an address, = and a value, as in cpu.count=4", flag, value)
		}
		var err error
		if parsed[i], err = parse(address, text); err != nil {
			return nil, fmt.Errorf("--%s: %w", flag, err)
		}
	}
	return parsed, nil
}

// flagsFromEnvironment fills the flags that were not given from HEADROOM_*
// variables. Semicolons divide the values of a flag that can be repeated.
func flagsFromEnvironment(cmd *cobra.Command) (err error) {
	const prefix = "HEADROOM"
	toVariable := strings.NewReplacer("-", "_")
	environment := viper.NewWithOptions(viper.EnvKeyReplacer(toVariable))
	environment.SetEnvPrefix(prefix)
	environment.AutomaticEnv()
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if err != nil || flag.Changed || flag.Name == "help" || flag.Name == "version" || !environment.IsSet(flag.Name) {
			return
		}
		value := environment.GetString(flag.Name)
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			err = list.Replace(strings.Split(value, ";"))
		} else if err = cmd.Flags().Set(flag.Name, value); err != nil {
			err = fmt.Errorf("%s_%s: %w", prefix, strings.ToUpper(toVariable.Replace(flag.Name)), err)
		}
	})
	return err
}

func explainFlagError(cmd *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok || unknown.GetSpecifiedShortnames() != "" {
		return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
	}
	var valid []string
	cmd.Flags().VisitAll(func(flag *pflag.Flag) { valid = append(valid, "--"+flag.Name) })
	return fmt.Errorf("%s: %w", cmd.Name(), models.UnknownWord("flag", "--"+unknown.GetSpecifiedName(), valid))
}
