package record

import "github.com/headroom/headroom/models"

// maxPerCode is how many diagnostics of one code a file may have, by judgement:
// a reader may raise one at every line, and more would tell nothing new.
const maxPerCode = 20

// A Reporter collects the diagnostics of one file or server, each once. They have
// no origins: the caller of a reader adds the name.
type Reporter struct {
	Diagnostics models.Diagnostics
}

// Report adds d, unless it is there already or its code is there often enough.
func (r *Reporter) Report(d models.Diagnostic) {
	alike := 0
	for _, known := range r.Diagnostics {
		if known.Code != d.Code {
			continue
		}
		if alike++; known.Text == d.Text || alike == maxPerCode {
			return
		}
	}
	r.Diagnostics = append(r.Diagnostics, d)
}

// Warnf reports a warning.
func (r *Reporter) Warnf(code models.Code, format string, args ...any) {
	r.Report(models.Warnf(code, format, args...))
}

// Notef reports a note.
func (r *Reporter) Notef(code models.Code, format string, args ...any) {
	r.Report(models.Notef(code, format, args...))
}
