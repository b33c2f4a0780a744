package cli

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// inputFlags say how to read measurements, in every command that does.
type inputFlags struct {
	exclude, columns []string
	group            string
}

func (a *app) addInputFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringArrayVar(&a.flags.exclude, "exclude", nil, "leave out the files and folders that fit a `PATTERN`, such as \"warmup*\"")
	flags.StringArrayVar(&a.flags.columns, "column", nil, "`NAME=MEANING` of a table's column, such as load=users or \"lat=response (ms)\"")
	flags.StringVar(&a.flags.group, "group", "", "the `NAME` of the runs to use, if they are of several systems; all pools them")
}

// amendSources lays those flags over each source.
func (a *app) amendSources(sources []ingest.Source) error {
	var columns []ingest.Column
	for _, value := range a.flags.columns {
		at := strings.LastIndex(value, "=")
		if at < 1 {
			return fmt.Errorf("--column %s: write the column's name, = and its meaning, as in load=users", value)
		}
		columns = append(columns, ingest.Column{Name: value[:at], Meaning: strings.TrimSpace(value[at+1:])})
	}
	for i := range sources {
		s := &sources[i]
		s.Exclude, s.Columns, s.Group = slices.Concat(s.Exclude, a.flags.exclude), slices.Concat(columns, s.Columns), cmp.Or(a.flags.group, s.Group)
	}
	return nil
}

// unusedSiteFiles tells of site files that lie in folders of measurements, and whose targets may be thought to hold.
func unusedSiteFiles(folders []string) (ds models.Diagnostics) {
	for _, folder := range folders {
		path := filepath.Join(folder, defaultSiteFile)
		if _, err := os.Stat(path); err == nil {
			ds = append(ds, models.Notef("passed-over", "its site and targets are not used; to use them, name this file instead of its folder").From(path))
		}
	}
	return ds
}
