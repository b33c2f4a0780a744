package cli

import (
	"io"
	"os"
	"strconv"
	"sync"
	"time"

	"github.com/jedib0t/go-pretty/v6/progress"
	"golang.org/x/term"

	"github.com/headroom/headroom/cmd/internal/report"
)

// terminal describes where the answer goes. COLUMNS sets the width, also of a pipe.
func (a *app) terminal() report.Terminal {
	var t report.Terminal
	if a.toStdout() {
		t.Width = screenWidth(a.stdout)
	}
	t.Colour = t.Width > 0 && os.Getenv("NO_COLOR") == ""
	if columns, err := strconv.Atoi(os.Getenv("COLUMNS")); err == nil && columns > 0 {
		t.Width = columns
	}
	return t
}

// screenWidth is 0 unless w is a terminal that understands escape codes.
func screenWidth(w io.Writer) int {
	file, ok := w.(*os.File)
	if !ok || os.Getenv("TERM") == "dumb" {
		return 0
	}
	width, _, err := term.GetSize(int(file.Fd()))
	if err != nil {
		return 0
	}
	return width
}

// sameFile reports whether two writers end in one place, as on a terminal or after 2>&1.
func sameFile(a, b io.Writer) bool {
	stat := func(w io.Writer) (info os.FileInfo) {
		if file, ok := w.(*os.File); ok {
			info, _ = file.Stat() // nil is the same as no file
		}
		return info
	}
	return os.SameFile(stat(a), stat(b))
}

// A progressBar appears on a terminal once a step has taken long enough to need one.
type progressBar struct {
	label  string
	screen io.Writer // nil if there is none
	due    time.Time

	start    sync.Once
	tracker  progress.Tracker
	rendered sync.WaitGroup
}

func (a *app) progress(label string) *progressBar {
	const patience = 500 * time.Millisecond
	bar := &progressBar{label: label, due: time.Now().Add(patience)}
	if screenWidth(a.stderr) > 0 {
		bar.screen = a.stderr
	}
	return bar
}

// update may be called from any goroutine. A total of 0 is not known.
func (b *progressBar) update(done, total int64) {
	if b.screen == nil || time.Now().Before(b.due) {
		return
	}
	b.start.Do(b.render)
	b.tracker.UpdateTotal(total + min(total, 1)) // reaching the total would end the bar before close does
	b.tracker.SetValue(done)
}

func (b *progressBar) render() {
	b.tracker.Message, b.tracker.RemoveOnCompletion = b.label, true
	writer := progress.NewWriter()
	writer.SetOutputWriter(b.screen)
	writer.SetAutoStop(true) // a Stop before Render starts would be lost
	writer.SetTrackerPosition(progress.PositionRight)
	writer.SetUpdateFrequency(100 * time.Millisecond)
	writer.Style().Visibility.Value = false
	writer.Style().Options.TimeInProgressPrecision = time.Second
	writer.AppendTracker(&b.tracker)
	b.rendered.Go(writer.Render)
}

// close returns when the screen is free for the answer.
func (b *progressBar) close() {
	b.tracker.MarkAsDone()
	b.rendered.Wait()
}
