package ingest

import (
	"errors"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
)

// exclude takes out of each source's inputs those that fit its patterns.
func exclude(all [][]input, sources []Source) (ds models.Diagnostics, _ error) {
	var patterns, used []string
	for i, source := range sources {
		for _, pattern := range source.Exclude {
			if _, err := path.Match(pattern, ""); err != nil {
				return nil, fmt.Errorf("exclude %.60q: %w", pattern, err)
			}
			patterns = union(patterns, pattern)
			all[i] = slices.DeleteFunc(all[i], func(in input) bool {
				if !in.fits(pattern, source.Path) {
					return false
				}
				used, ds = union(used, pattern), append(ds, models.Notef("passed-over", "excluded, as was asked").From(in.path))
				return true
			})
		}
	}
	for _, pattern := range union(used, patterns...)[len(used):] {
		ds = append(ds, models.Warnf("unused-exclude", "no file fits %.60q, so it excludes nothing", pattern))
	}
	if len(used) > 0 && len(slices.Concat(all...)) == 0 && !slices.ContainsFunc(sources, func(s Source) bool { return s.Prometheus != nil }) {
		return nil, errors.New("every file is excluded")
	}
	return ds, nil
}

// fits reports whether a pattern fits the end of the input's path, or of a folder between root and it.
func (in input) fits(pattern, root string) bool {
	pattern = path.Clean(filepath.ToSlash(pattern))
	parts, width := strings.Split(filepath.ToSlash(filepath.Clean(in.path)), "/"), strings.Count(pattern, "/")+1
	above := strings.Count(filepath.ToSlash(filepath.Clean(root)), "/")
	for end := max(width, above+1); end <= len(parts); end++ {
		if ok, _ := path.Match(pattern, strings.Join(parts[end-width:end], "/")); ok {
			return true
		}
	}
	return false
}
