package configs

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
)

// diagnostics reads those of a saved calibration, and then its plain warnings.
func (b *builder) diagnostics(e *calibratedEntry) models.Diagnostics {
	var all models.Diagnostics
	for i := range e.Diagnostics {
		all = append(all, b.diagnostic(&e.Diagnostics[i]))
	}
	for _, warning := range e.Warnings {
		all = append(all, models.Warnf("saved-warning", "%s", warning.Text))
	}
	return all
}

func (b *builder) diagnostic(e *diagnosticEntry) models.Diagnostic {
	if e.Code.Text == "" || e.Severity.Text == "" || e.Text.Text == "" {
		b.fail(cmp.Or(e.Code, e.Severity, e.Text, e.Address, cmp.Or(e.Origins...)).Line,
			errors.New("a diagnostic needs a code, a severity and a text; list plain text under warnings"))
	}
	severity := strings.ToLower(strings.TrimSpace(e.Severity.Text))
	if known := []string{string(models.Note), string(models.Warning), string(models.Serious)}; !slices.Contains(known, severity) {
		b.fail(e.Severity.Line, models.UnknownWord("severity", e.Severity.Text, known))
	}
	return models.Diagnostic{
		Code:     models.Code(e.Code.Text),
		Severity: models.Severity(severity),
		Text:     e.Text.Text,
		Address:  b.subject(e.Address.Text),
		Origins:  texts(e.Origins),
	}
}

// subject reads the address of a diagnostic, and refuses none: it may name a column that
// the site lacks, a key such as cpu.rates, or something that has been renamed since.
func (b *builder) subject(text string) models.Address {
	dot := strings.LastIndex(text, ".")
	key := models.Address{Owner: text[:max(dot, 0)], Field: models.Field(text[dot+1:])}
	a, err := models.ParseAddress(text)
	if err != nil {
		return key
	}
	// The site tells where a name with dots ends.
	switch resolved, err := b.site.Resolve(a); {
	case err == nil && resolved.String() == text:
		return resolved
	case b.site.Resource(key.Owner) != nil, b.site.Workload(key.Owner) != nil:
		return key
	}
	return a
}

func diagnosticNode(d models.Diagnostic) node {
	entry := newMap()
	entry.put("code", word(string(d.Code)))
	entry.put("severity", word(string(d.Severity)))
	entry.put("text", word(d.Text))
	entry.put("address", word(d.Address.String()))
	entry.put("origins", listOf(d.Origins, word).inline())
	return entry
}

// unsaid lists the lines that no diagnostic has.
func unsaid(lines []string, diagnostics models.Diagnostics) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool {
		return slices.ContainsFunc(diagnostics, func(d models.Diagnostic) bool { return line == d.Text || line == d.String() })
	})
}
