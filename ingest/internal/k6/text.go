package k6

import (
	"regexp"
	"strings"

	"github.com/headroom/headroom/ingest/internal/loadtest"
	"github.com/headroom/headroom/ingest/internal/record"
)

// Text is the summary that k6 prints at the end of a run.
func Text() record.Format {
	return record.Format{Name: "k6", Detect: isText, Read: readText}
}

var (
	metricLine = regexp.MustCompile(`(\w+|\{ .* \})\.{2,}: (.*)`)
	statistic  = regexp.MustCompile(`([\w().]+)=(\S+)`)
	counter    = regexp.MustCompile(`^\s*(\d+)\s+([\d.]+)/s`)
	gauge      = regexp.MustCompile(`^\s*(\d+)\s+min=`)
	failures   = regexp.MustCompile(`%\s+(?:✓ )?(\d+)`) // 2.00% ✓ 2 ✗ 98, or 2.00% 2 out of 100

	// PowerShell takes k6's UTF-8 for the code page 437 or 850 when it saves it.
	unmangle = strings.NewReplacer("┬╡", "µ", "┬Á", "µ", "Γ£ô", "✓", "Ô£ô", "✓", "Γûê", "█", "Ôûê", "█")
)

func isText(head string) bool {
	head = record.Plain(head)
	return strings.Contains(head, "http_reqs...") || strings.Contains(head, "execution: local") && strings.Contains(head, "scenarios: (")
}

func readText(in *record.Input, out *record.File) error {
	const mostMetrics = 10_000 // a bound on memory, by judgement
	m, first, parent, repeats := metrics{}, 0, "", false
	stated, found := unstated, false
	finish := func() {
		if len(m) > 0 {
			m.addRun(first, stated, out)
			m, stated, found = metrics{}, unstated, true
		}
	}
	for n, line := range in.Lines() {
		line = unmangle.Replace(record.Plain(line))
		if strings.Contains(line, "█ ") { // after the totals, sections repeat the metrics by scenario and group
			repeats = strings.Contains(line, "█ SCENARIO:") || strings.Contains(line, "█ GROUP:")
		}
		if strings.Contains(line, "scenarios: (") { // the banner of the next run
			finish()
			stated = unstated
		}
		stated = stated.with(line)
		match := metricLine.FindStringSubmatch(line)
		if match == nil || repeats {
			continue
		}
		name := match[1]
		if name[0] == '{' {
			name = parent + strings.ReplaceAll(name, " ", "")
		} else {
			parent = name
		}
		if m[name] != nil {
			finish()
		}
		if len(m) == 0 {
			first = n
		}
		if len(m) < mostMetrics {
			m[name] = parseStatistics(match[2])
		}
	}
	if finish(); !found {
		out.Warnf("incomplete-run", "there is no summary; let k6 finish, and keep its standard output")
	}
	return in.Err()
}

func parseStatistics(text string) metric {
	m := metric{}
	for _, match := range statistic.FindAllStringSubmatch(text, -1) {
		if m[match[1]] = record.Number(match[2]); strings.HasSuffix(match[2], "s") || strings.HasSuffix(match[2], "m") {
			m[match[1]] = loadtest.Seconds(match[2]) * 1e3
		}
	}
	if match := gauge.FindStringSubmatch(text); match != nil {
		m["value"] = record.Number(match[1])
	}
	if match := counter.FindStringSubmatch(text); match != nil {
		m["count"], m["rate"] = record.Number(match[1]), record.Number(match[2])
	}
	if match := failures.FindStringSubmatch(text); match != nil {
		m["passes"] = record.Number(match[1])
	} else if percent, _, ok := strings.Cut(text, "%"); ok {
		m["rate"] = record.Number(percent) / 100
	}
	return m
}
