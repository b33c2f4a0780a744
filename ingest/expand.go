package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
)

// maxFiles is the most files that a glob or a folder may stand for, by judgement.
const maxFiles = 10_000

// stdin is the path that stands for standard input.
const stdin = "-"

var errEmptyFolder = errors.New("there are no files in the folder")

// An input is one file of a source.
type input struct {
	path  string
	info  fs.FileInfo // nil for standard input
	found bool        // it came with a glob or a folder, and was not named outright
}

// expand lists the inputs of each source. A file that is named twice is read
// once, for the source that names it outright, else for the first.
func expand(sources []Source) (all [][]input, ds models.Diagnostics, err error) {
	all = make([][]input, len(sources))
	var empty error
	for i, source := range sources {
		if source.Prometheus != nil {
			continue
		}
		if all[i], err = listFiles(source.Path); errors.Is(err, errEmptyFolder) {
			empty, ds = cmp.Or(empty, err), append(ds, noMeasurements(source.Path))
		} else if err != nil {
			return nil, nil, err
		}
	}
	if len(ds) == len(sources) {
		return nil, nil, empty
	}
	ofPatterns, err := exclude(all, sources)
	if err != nil {
		return nil, nil, err
	}
	ds = append(ds, ofPatterns...)
	var seen []input
	for _, found := range [...]bool{false, true} {
		for i := range all {
			all[i] = slices.DeleteFunc(all[i], func(in input) bool {
				if in.found != found {
					return false
				}
				if slices.ContainsFunc(seen, in.same) {
					ds = append(ds, models.Notef("duplicate-input", "named twice, and read once").From(in.path))
					return true
				}
				seen = append(seen, in)
				return false
			})
		}
	}
	return all, ds, nil
}

// listFiles lists the files that a path stands for, in order.
func listFiles(path string) ([]input, error) {
	if path == stdin {
		return []input{{path: path}}, nil
	}
	if strings.Contains(path, "://") { // which is not shown, as it may hold a password
		return nil, errors.New("a URL is not a file; name a server in the site file, as measurements: [{prometheus: URL}]")
	}
	info, err := os.Stat(path)
	if err == nil && !info.IsDir() {
		return []input{{path: path, info: info}}, nil
	}
	roots := []string{path}
	if err != nil {
		if roots = glob(path); len(roots) == 0 {
			return nil, notFound(path, err)
		}
	}
	var inputs []input
	for _, root := range roots {
		if inputs, err = walk(root, inputs); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	if len(inputs) == 0 {
		return nil, fmt.Errorf("%s: %w", path, errEmptyFolder)
	}
	return inputs, nil
}

// glob takes a folder that exists at its word, brackets and all.
func glob(pattern string) []string {
	folder := filepath.Dir(pattern)
	for ; folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
		if _, err := os.Stat(folder); err == nil {
			break
		}
	}
	rest, err := filepath.Rel(folder, pattern)
	if err != nil {
		return nil
	}
	matches, _ := fs.Glob(os.DirFS(folder), filepath.ToSlash(rest)) // a bad pattern matches nothing
	for i := range matches {
		matches[i] = filepath.Join(folder, matches[i])
	}
	return matches
}

func walk(root string, inputs []input) ([]input, error) {
	if info, err := os.Stat(root); err == nil && info.IsDir() {
		root += string(filepath.Separator) // follows a link to the folder
	}
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		hidden := err == nil && path != root && (strings.HasPrefix(entry.Name(), ".") || strings.HasPrefix(entry.Name(), "~$") || isLibrary(entry))
		switch {
		case hidden && entry.IsDir():
			return fs.SkipDir
		case err != nil, hidden:
			return err
		case len(inputs) == maxFiles:
			return fmt.Errorf("more than %d files; name fewer", maxFiles)
		}
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			inputs = append(inputs, input{path, info, true})
		}
		return nil
	})
	return inputs, err
}

// isLibrary reports whether a folder holds the packages of a test's scripts, which may be many thousand files.
func isLibrary(entry fs.DirEntry) bool {
	return entry.IsDir() && slices.Contains([]string{"node_modules", "site-packages", "__pycache__"}, entry.Name())
}

func notFound(path string, cause error) error {
	if strings.ContainsAny(filepath.Base(path), "*?[") {
		return fmt.Errorf("%s: no file fits the pattern", path)
	}
	if !errors.Is(cause, fs.ErrNotExist) {
		return cause
	}
	entries, _ := os.ReadDir(filepath.Dir(path)) // only for a suggestion
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	if _, near, ok := strings.Cut(models.UnknownWord("file", filepath.Base(path), names).Error(), "; did"); ok {
		return fmt.Errorf("%s: there is no such file; did%s", path, near)
	}
	return fmt.Errorf("%s: there is no such file", path)
}

func (in input) name() string {
	if in.path == stdin {
		return "standard input"
	}
	return in.path
}

func (in input) same(other input) bool {
	if in.info == nil || other.info == nil {
		return in.path == other.path
	}
	return os.SameFile(in.info, other.info)
}
