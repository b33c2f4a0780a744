package ingest

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

var (
	errEmpty   = record.Foreign(errors.New("the file is empty"))
	errUnknown = fmt.Errorf("%w", record.ErrUnknown) // nor one that a reader knows well enough to give advice
	errByName  = record.Foreign(errors.New("by its name, it holds no measurements; name it alone to have it read"))
)

// A refusal is a file that could not be read, and why.
type refusal struct {
	name string
	err  error
}

func (r refusal) isDamage() bool {
	_, isForeign := errors.AsType[record.ForeignError](r.err)
	return !isForeign
}

// isCompanion reports whether a file is, by its name, of the kinds that lie beside results.
// Their contents cannot tell: a script or a README quotes the tools' output.
func isCompanion(path string) bool {
	name := strings.ToLower(filepath.Base(path))
	return slices.Contains([]string{"readme", "license", "licence", "makefile", "dockerfile"}, strings.TrimSuffix(name, filepath.Ext(name))) ||
		slices.Contains(strings.Fields(`.sh .bash .bat .ps1 .py .ipynb .r .js .ts .lua .go .rs .java .scala .rb .pl .php .c .cpp .h .sql .gp .gnuplot .plt
			.jmx .tf .conf .ini .yaml .yml .toml .tex .html .css .png .jpg .jpeg .gif .svg .webp .eps .pdf .docx .pptx`), filepath.Ext(name))
}

// explainRefusals tells of the files that were passed over while others were read.
func explainRefusals(refusals []refusal) (ds models.Diagnostics) {
	for _, r := range refusals {
		origin, cause := splitLocation(r.name, r.err)
		switch {
		case r.isDamage():
			ds = append(ds, models.Seriousf("damaged-file", "left out the whole file, as it cannot be read: %v", cause).From(origin))
		case errors.Is(r.err, errEmpty), errors.Is(r.err, errByName):
			ds = append(ds, noMeasurements(r.name))
		case errors.Is(r.err, errUnknown):
			ds = append(ds, models.Warnf("unknown-format", "passed over, as it is %v", errUnknown).From(r.name))
		default:
			ds = append(ds, models.Warnf("unknown-format", "passed over: %v", cause).From(r.name))
		}
	}
	return ds
}

func noMeasurements(name string) models.Diagnostic {
	return models.Notef("passed-over", "passed over, as no measurements are there").From(name)
}

// nothingRead is the error when no measurements remain. It gives the reason that is most likely to help.
func nothingRead(refusals []refusal) error {
	if at := slices.IndexFunc(refusals, refusal.isDamage); at >= 0 || len(refusals) == 1 {
		r := refusals[max(at, 0)]
		return locate(r.name, r.err)
	}
	var names []string
	for _, r := range refusals {
		names = append(names, r.name)
	}
	vagueness := func(r refusal) int {
		return slices.IndexFunc([]error{errUnknown, errEmpty, errByName}, func(err error) bool { return errors.Is(r.err, err) })
	}
	r := slices.MinFunc(refusals, func(a, b refusal) int { return vagueness(a) - vagueness(b) })
	return fmt.Errorf("none of the files holds measurements (%s); %w", list(names), locate(r.name, r.err))
}
