package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/headroom/headroom/models"
)

// complete gives a flag of cmd its shell completion.
func complete(cmd *cobra.Command, flag string, with cobra.CompletionFunc) {
	if err := cmd.RegisterFlagCompletionFunc(flag, with); err != nil {
		panic(err) // the flag is misspelt in this package
	}
}

func completeWords(words []string) cobra.CompletionFunc {
	return cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)
}

func completeSettings(_ *cobra.Command, files []string, typed string) ([]string, cobra.ShellCompDirective) {
	return completeAddresses(files, typed, models.Field.IsSetting, "=")
}

func completeMeasures(_ *cobra.Command, files []string, typed string) ([]string, cobra.ShellCompDirective) {
	return completeAddresses(files, typed, models.Field.IsMeasure, "")
}

// completeAddresses offers the addresses of the site that the command would read.
func completeAddresses(files []string, typed string, wanted func(models.Field) bool, suffix string) ([]string, cobra.ShellCompDirective) {
	var offers []string
	if config, err := loadConfig(files); err == nil && config.Site != nil {
		for _, a := range config.Site.Addresses() {
			if wanted(a.Field) && strings.HasPrefix(strings.ToLower(a.String()), strings.ToLower(typed)) {
				offers = append(offers, a.String()+suffix)
			}
		}
	}
	slices.Sort(offers)
	return offers, cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveNoSpace
}
