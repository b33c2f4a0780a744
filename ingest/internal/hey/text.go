// Package hey reads the output of hey, and of oha, which is modelled on it.
package hey

import (
	"regexp"
	"strings"

	"github.com/headroom/headroom/ingest/internal/loadtest"
	"github.com/headroom/headroom/ingest/internal/record"
)

// Text is hey's summaries of one run or many.
func Text() record.Format { return record.Format{Name: "hey", Detect: isText, Read: readText} }

// OhaText is oha's. It must be tried before [Text], which would claim it.
func OhaText() record.Format {
	detect := func(head string) bool { return isText(head) && strings.Contains(head, "Success rate:") }
	return record.Format{Name: "oha", Detect: detect, Read: readText}
}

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
	begun, inErrors bool
}

func (t *text) Read(line string) bool {
	if t.begun && startsSummary(line) {
		return false
	}
	t.begun = true
	if match := errorLine.FindStringSubmatch(line); match != nil && t.inErrors {
		t.addErrors(match[2], record.Number(match[1]))
		return true
	}
	t.inErrors = strings.Contains(line, "Error distribution:")
	if match := statusLine.FindStringSubmatch(line); match != nil {
		t.addReplies(record.Number(match[1]), record.Number(match[2]))
		return true
	}
	if t.replies+t.unanswered > 0 { // the counts come last, so this may be the next command
		return t.inErrors
	}
	if match := timeLine.FindStringSubmatch(line); match != nil && match[1] == "Total" {
		t.seconds = seconds(match[2], match[3])
	} else if match != nil {
		t.times.Response = loadtest.Measured(seconds(match[2], match[3]))
	}
	if match := percentileLine.FindStringSubmatch(line); match != nil {
		loadtest.SetPercentile(&t.times, record.Number(match[1]), seconds(match[2], match[3]))
	}
	loadtest.Take(line, loadtest.Figure{Label: "Requests/sec:", Value: &t.perSecond})
	return true
}

// seconds reads a time in any of the units that oha chooses from.
func seconds(number, unit string) float64 {
	if short, ok := map[string]string{"sec": "s", "min": "m", "hour": "h", "hr": "h"}[strings.TrimRight(unit, "s.")]; ok {
		unit = short
	}
	return loadtest.Seconds(number + unit)
}
