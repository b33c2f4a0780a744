// Package hey reads the output of hey, and of oha, which is modelled on it.
package hey

import (
	"math"
	"regexp"
	"strings"

	"github.com/headroom/headroom/ingest/internal/loadtest"
	"github.com/headroom/headroom/ingest/internal/record"
)

// Text is hey's summaries of one run or many.
func Text() record.Format { return record.Format{Name: "hey", Detect: isText, Read: readText} }

// OhaText is oha's. It must be tried before [Text], which would claim it.
func OhaText() record.Format {
	detect := func(head string) bool { return isText(head) && strings.Contains(head, ohaMark) }
	return record.Format{Name: "oha", Detect: detect, Read: readText}
}

const ohaMark = "Success rate:"

func isText(head string) bool {
	has := func(text string) bool { return strings.Contains(head, text) }
	return has("Summary:") && has("Slowest:") && has("Requests/sec:")
}

var (
	timeLine       = regexp.MustCompile(`(Total|Average):\s+([\d.,]+)\s*(\S+)`)
	percentileLine = regexp.MustCompile(`([\d.]+)%+ in ([\d.,]+)\s*(\S+)`) // some builds of hey double the %
	statusLine     = regexp.MustCompile(`\[(\d{3})\]\s+(\d+) responses`)
	errorLine      = regexp.MustCompile(`^\s*\[(\d+)\]\s+(\S.*)`)
)

func readText(in *record.Input, out *record.File) error {
	var commands commands
	return loadtest.ReadReports(in, out, func(line string) loadtest.Report {
		if commands.watch(line); !startsSummary(line) {
			return nil
		}
		return &text{summary: newSummary(commands.take())}
	})
}

func startsSummary(line string) bool { return strings.HasSuffix(strings.TrimSpace(line), "Summary:") }

// A text is a summary that is being read.
type text struct {
	*summary
	begun, inErrors, isOha bool
	step                   float64 // seconds, to which the times are rounded
}

// Read reports false for any line but its own, as that may be the next run's command.
func (t *text) Read(line string) bool {
	if startsSummary(line) {
		isOwn := !t.begun
		t.begun = true
		return isOwn
	}
	if match := errorLine.FindStringSubmatch(line); match != nil && t.inErrors {
		t.addErrors(match[2], record.Number(match[1]))
		return true
	}
	t.inErrors = strings.Contains(line, "Error distribution:")
	if match := statusLine.FindStringSubmatch(line); match != nil {
		t.addReplies(record.Number(match[1]), record.Number(match[2]))
		return true
	}
	if match := percentileLine.FindStringSubmatch(line); match != nil {
		loadtest.SetPercentile(&t.times, record.Number(match[1]), loadtest.Resolved(seconds(match[2], match[3]), t.step))
		return true
	}
	return math.IsNaN(t.perSecond) && t.readTotal(line) // Requests/sec is the last of them
}

func (t *text) readTotal(line string) bool {
	t.isOha = t.isOha || strings.Contains(line, ohaMark)
	switch match := timeLine.FindStringSubmatch(line); {
	case match == nil:
		return loadtest.Take(line, loadtest.Figure{Label: "Requests/sec:", Value: &t.perSecond})
	case match[1] == "Total":
		t.seconds = seconds(match[2], match[3])
	default:
		t.times.Response, t.step = loadtest.Measured(seconds(match[2], match[3])), seconds("0.0001", match[3])
	}
	return true
}

func (t *text) Finish(run *record.Run, out *record.File) bool {
	if requests := loadtest.Stated(math.Round(t.perSecond * t.seconds)); t.replies+t.unanswered == 0 && requests > 0 {
		if t.replies = requests; !t.isOha {
			t.replies = min(requests, keptReplies)
		}
		out.Warnf("missing-field", "the report at line %d ends before its status codes, so every request is taken for a success", run.Line)
	}
	if !t.summary.Finish(run, out) {
		return false
	}
	loadtest.WarnOfRoundedMean(run.Response, t.step, out)
	return true
}

// seconds reads a time in any of the units that oha chooses from.
func seconds(number, unit string) float64 {
	if short, ok := map[string]string{"sec": "s", "min": "m", "hour": "h", "hr": "h"}[strings.TrimRight(unit, "s.")]; ok {
		unit = short
	}
	return loadtest.Seconds(number + unit)
}
