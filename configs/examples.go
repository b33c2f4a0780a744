package configs

import (
	"embed"
	"io/fs"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
)

//go:embed */*.*
var examples embed.FS

// Examples lists the names of the example sites.
func Examples() []string {
	folders, _ := examples.ReadDir(".") // an embedded root always reads
	names := make([]string, len(folders))
	for i, folder := range folders {
		names[i] = folder.Name()
	}
	return names
}

// Example returns the files of an example: headroom.yaml and its measurements.
func Example(name string) (fs.FS, error) {
	if !slices.Contains(Examples(), strings.ToLower(name)) {
		return nil, models.UnknownWord("example", name, Examples())
	}
	return fs.Sub(examples, strings.ToLower(name))
}
