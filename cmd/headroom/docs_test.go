package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

var (
	consoleBlock = regexp.MustCompile("(?ms)^```console\n.*?^```$")
	// A command, with its continuation lines, and the output that the page shows for it.
	shownCommand = regexp.MustCompile("(?m)^\\$ ((?:.*\\\\\n)*.*\n)((?:[^$`\n].*\n|\n)*)")
	pageLink     = regexp.MustCompile(`\]\(([^):#]+)(?:#[^)]*)?\)`)
)

// eachPage runs test on the README and on every page under docs.
func eachPage(t *testing.T, test func(t *testing.T, path, page string)) {
	t.Helper()
	root := repository(t)
	pages, err := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range append(pages, filepath.Join(root, "README.md")) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			page, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			test(t, path, string(page))
		})
	}
}

// TestDocs runs the commands of every console block, a page at a time, in a
// folder that holds the examples. Output that a page shows must be what the
// command prints, or the start of it if its last line is "…".
func TestDocs(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("the commands in the docs need a POSIX shell")
	}
	eachPage(t, func(t *testing.T, path, page string) {
		folder := t.TempDir()
		if err := os.CopyFS(filepath.Join(folder, "configs"), os.DirFS(filepath.Join(repository(t), "configs"))); err != nil {
			t.Fatal(err)
		}
		current := consoleBlock.ReplaceAllStringFunc(page, func(block string) string {
			return shownCommand.ReplaceAllStringFunc(block, func(shown string) string {
				parts := shownCommand.FindStringSubmatch(shown)
				return "$ " + parts[1] + asShown(runShown(t, folder, parts[1]), parts[2])
			})
		})
		if *update && current != page {
			if err := os.WriteFile(path, []byte(current), 0o600); err != nil {
				t.Fatal(err)
			}
		} else if diff := cmp.Diff(page, current); diff != "" {
			t.Errorf("the output has changed; if that is right, run go test ./cmd/headroom -update\n%s", diff)
		}
	})
}

func runShown(t *testing.T, folder, command string) string {
	t.Helper()
	const noPlan = 3
	shell := exec.CommandContext(t.Context(), "sh", "-c", strings.ReplaceAll(command, "go run ./cmd/headroom", "headroom"))
	shell.Dir, shell.Env = folder, []string{"PATH=" + os.Getenv("PATH")}
	output, err := shell.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.ExitCode() != noPlan {
		t.Fatalf("%s%v: %s", command, err, exit.Stderr)
	} else if !ok && err != nil {
		t.Fatal(err)
	}
	return string(output)
}

// asShown cuts the output down to as much as the page shows.
func asShown(output, shown string) string {
	if strings.TrimSpace(shown) == "" {
		return shown
	}
	if start, cut := strings.CutSuffix(shown, "…\n"); cut {
		lines := strings.SplitAfter(output, "\n")
		return strings.Join(lines[:min(len(lines), strings.Count(start, "\n"))], "") + "…\n"
	}
	return output
}

func TestDocsLinkToFilesThatExist(t *testing.T) {
	eachPage(t, func(t *testing.T, path, page string) {
		for _, link := range pageLink.FindAllStringSubmatch(page, -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(path), link[1])); err != nil {
				t.Error(err)
			}
		}
	})
}
