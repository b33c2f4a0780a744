package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/google/go-cmp/cmp"

	"github.com/headroom/headroom/models"
)

const codesPage = "docs/diagnostics.md"

var (
	codeRow   = regexp.MustCompile("(?m)^\\| `([^`]+)` \\| (\\w+) \\| [^|]+ \\| [^|]+ \\|$")
	kebabCase = regexp.MustCompile(`^[a-z][a-z\d]*(-[a-z\d]+)*$`)
)

func TestDocsListEveryCode(t *testing.T) {
	for _, fault := range codeFaults(t, os.DirFS(repository(t))) {
		t.Error(fault)
	}
}

// The silence of that test means something only if it would notice.
func TestCodeFaultsAreFound(t *testing.T) {
	got := codeFaults(t, fstest.MapFS{
		codesPage: {Data: []byte("| `listed` | note | a | b |\n| `named` | serious | a | b |\n| `named` | serious | a | b |\n" +
			"| `misranked` | note | a | b |\n| `stale` | note | a | b |\n")},
		"p/codes.go": {Data: []byte(`package p; const named = "named"`)},
		"p/p.go": {Data: []byte(`package p
func (r *R) Notef(code Code) { models.Notef(code, "") }
func f(code Code) {
	r.Notef("listed", "")
	Seriousf(named, "")
	models.Warnf("misranked", "")
	models.Warnf("Missing", "")
	models.Warnf(code, "")
	_ = models.Caveat{Code: "caveat"}
	_ = models.Diagnostic{Code: "bare"}
}`)},
		"p/p_test.go": {Data: []byte(`package p; var _ = models.Warnf("of-a-test", "")`)},
	})
	want := []string{
		"docs/diagnostics.md: named has two rows",
		"p/p.go:6: misranked is a warning here, but a note in docs/diagnostics.md",
		"p/p.go:7: write a code in lower case, with hyphens",
		"p/p.go:7: Missing has no row in docs/diagnostics.md",
		"p/p.go:8: the code is no string literal, nor a constant of its package",
		"p/p.go:9: caveat has no row in docs/diagnostics.md",
		"p/p.go:10: make a diagnostic with Notef, Warnf or Seriousf",
		"docs/diagnostics.md: nothing has the code stale",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

// codeFaults holds the table of codes against the source.
func codeFaults(t *testing.T, root fs.FS) (faults []string) {
	report := func(where, format string, args ...any) {
		faults = append(faults, where+": "+fmt.Sprintf(format, args...))
	}
	page, err := fs.ReadFile(root, codesPage)
	succeed(t, err)
	listed := map[string]models.Severity{}
	for _, row := range codeRow.FindAllStringSubmatch(string(page), -1) {
		if listed[row[1]] != "" {
			report(codesPage, "%s has two rows", row[1])
		}
		listed[row[1]] = models.Severity(row[2])
	}
	unused := maps.Clone(listed)
	for _, use := range codeUses(t, root) {
		if use.code != "" && !kebabCase.MatchString(use.code) {
			report(use.where, "write a code in lower case, with hyphens")
		}
		switch delete(unused, use.code); {
		case use.code == "":
			report(use.where, "the code is no string literal, nor a constant of its package")
		case use.severity == "":
			report(use.where, "make a diagnostic with Notef, Warnf or Seriousf")
		case listed[use.code] == "":
			report(use.where, "%s has no row in %s", use.code, codesPage)
		case listed[use.code] != use.severity:
			report(use.where, "%s is a %s here, but a %s in %s", use.code, use.severity, listed[use.code], codesPage)
		}
	}
	for _, code := range slices.Sorted(maps.Keys(unused)) {
		report(codesPage, "nothing has the code %s", code)
	}
	return faults
}

// A codeUse is a place that gives a diagnostic its code. What the source does not tell is "".
type codeUse struct {
	where, code string
	severity    models.Severity
}

func codeUses(t *testing.T, root fs.FS) (uses []codeUse) {
	files, packages := token.NewFileSet(), map[string][]*ast.File{}
	succeed(t, fs.WalkDir(root, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go") {
			return err
		}
		source, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(files, name, source, parser.SkipObjectResolution)
		packages[path.Dir(name)] = append(packages[path.Dir(name)], file)
		return err
	}))
	for _, folder := range slices.Sorted(maps.Keys(packages)) {
		constants := constantsOf(packages[folder])
		for _, file := range packages[folder] {
			ast.Inspect(file, func(node ast.Node) bool {
				if use, ok := constants.useIn(node); ok {
					at := files.Position(node.Pos())
					use.where = fmt.Sprintf("%s:%d", at.Filename, at.Line)
					uses = append(uses, use)
				}
				maker, ok := node.(*ast.FuncDecl)
				return !ok || severityOf(maker.Name) == "" // a maker only passes its code on
			})
		}
	}
	return uses
}

// severityOf is that which a function of this name gives, or "".
func severityOf(function ast.Expr) models.Severity {
	return map[string]models.Severity{"Notef": models.Note, "Warnf": models.Warning, "Seriousf": models.Serious}[lastName(function)]
}

// lastName is b of both a.b and b.
func lastName(e ast.Expr) string {
	switch e := e.(type) {
	case *ast.Ident:
		return e.Name
	case *ast.SelectorExpr:
		return e.Sel.Name
	}
	return ""
}

// constants are those at the top level of a package, by name.
type constants map[string]ast.Expr

func constantsOf(files []*ast.File) constants {
	all := constants{}
	for _, file := range files {
		for _, declaration := range file.Decls {
			if group, ok := declaration.(*ast.GenDecl); ok && group.Tok == token.CONST {
				for _, spec := range group.Specs {
					for i, value := range spec.(*ast.ValueSpec).Values {
						all[spec.(*ast.ValueSpec).Names[i].Name] = value
					}
				}
			}
		}
	}
	return all
}

// text is "" for what is no constant string.
func (c constants) text(e ast.Expr) string {
	switch e := e.(type) {
	case *ast.Ident:
		return c.text(c[e.Name])
	case *ast.BasicLit:
		text, _ := strconv.Unquote(e.Value)
		return text
	}
	return ""
}

// useIn finds a call of a maker, or a struct with a constant Code. One that is not constant was read from a site file.
func (c constants) useIn(node ast.Node) (codeUse, bool) {
	switch node := node.(type) {
	case *ast.CallExpr:
		if severity := severityOf(node.Fun); severity != "" {
			return codeUse{code: c.text(node.Args[0]), severity: severity}, true
		}
	case *ast.CompositeLit:
		for _, element := range node.Elts {
			if field, ok := element.(*ast.KeyValueExpr); ok && lastName(field.Key) == "Code" && c.text(field.Value) != "" {
				use := codeUse{code: c.text(field.Value)}
				if lastName(node.Type) == "Caveat" {
					use.severity = models.Warning
				}
				return use, true
			}
		}
	}
	return codeUse{}, false
}
