package ingest

import (
	"fmt"
	"slices"
	"strings"
)

// A remark is a warning or a note, and the files that it is about.
type remark struct {
	text  string
	files []string
}

// remarks say a thing once, however many files it is true of.
type remarks []remark

// add takes "" for a remark that is about no one file.
func (r *remarks) add(file, text string) {
	at := slices.IndexFunc(*r, func(other remark) bool { return other.text == text })
	if at < 0 {
		at, *r = len(*r), append(*r, remark{text: text})
	}
	if known := &(*r)[at]; file != "" && !slices.Contains(known.files, file) {
		known.files = append(known.files, file)
	}
}

func (r remarks) lines() (lines []string) {
	for _, known := range r {
		if len(known.files) > 0 {
			known.text = list(known.files) + ": " + known.text
		}
		lines = append(lines, known.text)
	}
	return lines
}

func (r *reader) warnf(file, format string, args ...any) {
	r.warnings.add(file, fmt.Sprintf(format, args...))
}

func (r *reader) notef(file, format string, args ...any) {
	r.notes.add(file, fmt.Sprintf(format, args...))
}

// list names the first few of names.
func list(names []string) string {
	const most = 3
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most-1], ", "), len(names)-most+1)
	}
	return strings.Join(names, ", ")
}
