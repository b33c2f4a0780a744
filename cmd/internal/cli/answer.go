package cli

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/models"
)

// An answer is what a command found, in each of the forms it can be printed in.
type answer interface {
	// document is for people. Charts that take extra solving are made only if
	// charts is set. The caller adds the assumptions, diagnostics, inputs and command.
	document(ctx context.Context, charts bool) (*report.Document, error)
	writeJSON(w io.Writer) error
	records() [][]string // for CSV, the header first

	// These are a study's, unless the answer has more to add.
	diagnostics() models.Diagnostics
	assumptions() []string
	inputs() []string
}

type format string

const (
	tableFormat    format = "table"
	jsonFormat     format = "json"
	csvFormat      format = "csv"
	markdownFormat format = "markdown"
	htmlFormat     format = "html"

	kubernetesFormat format = "kubernetes" // of plan alone
)

func formatNames(more ...format) (names []string) {
	for _, f := range append([]format{tableFormat, jsonFormat, csvFormat, markdownFormat, htmlFormat}, more...) {
		names = append(names, string(f))
	}
	return names
}

// checkOutput settles the format, and refuses a file that exists before any work is done.
func (a *app) checkOutput(names []string) (format, error) {
	if err := a.checkWritable(a.flags.output); err != nil {
		return "", err
	}
	name := strings.ToLower(cmp.Or(a.flags.format, strings.TrimPrefix(filepath.Ext(a.flags.output), ".")))
	switch {
	case name == "md":
		return markdownFormat, nil
	case name == "htm":
		return htmlFormat, nil
	case slices.Contains(names, name):
		return format(name), nil
	case a.flags.format == "":
		return tableFormat, nil
	}
	return "", models.UnknownWord("format", a.flags.format, names)
}

func (a *app) print(ctx context.Context, found answer, f format) error {
	var out bytes.Buffer
	said := a.digest(found.diagnostics())
	// After Ctrl-C there may still be a best plan so far to print.
	if err := a.render(context.WithoutCancel(ctx), &out, found, said, f); err != nil {
		return err
	}
	var err error
	if a.toStdout() {
		_, err = out.WriteTo(a.stdout)
	} else {
		err = a.writeFile(a.flags.output, out.Bytes())
	}
	a.warn(a.beside(f, said))
	return err
}

func (a *app) toStdout() bool { return a.flags.output == "" || a.flags.output == "-" }

func (a *app) render(ctx context.Context, w io.Writer, found answer, said report.Diagnostics, f format) error {
	switch f {
	case jsonFormat:
		return found.writeJSON(w)
	case csvFormat:
		return report.WriteCSV(w, found.records())
	case kubernetesFormat:
		return found.(*proposal).writePatches(w, said)
	}
	d, err := found.document(ctx, f == htmlFormat)
	if err != nil {
		return err
	}
	d.Diagnostics, d.Assumptions, d.Inputs, d.Command = said, found.assumptions(), found.inputs(), commandLine(a.args)
	switch f {
	case htmlFormat:
		return report.WriteHTML(w, d)
	case markdownFormat:
		return report.WriteMarkdown(w, d)
	}
	return report.WriteText(w, d, a.terminal())
}

// distinct keeps the first of equal lines.
func distinct(lines []string) []string {
	seen := map[string]bool{}
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool {
		repeated := seen[line]
		seen[line] = true
		return repeated
	})
}

var plainWord = regexp.MustCompile(`^[\w./:=,%+@-]+$`)

// commandLine quotes the arguments so that a POSIX shell would run them again.
func commandLine(args []string) string {
	words := []string{"headroom"}
	for _, arg := range args {
		if !plainWord.MatchString(arg) {
			arg = "'" + strings.ReplaceAll(arg, "'", `'\''`) + "'"
		}
		words = append(words, arg)
	}
	return strings.Join(words, " ")
}
