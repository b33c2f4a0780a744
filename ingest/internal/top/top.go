// Package top reads the output of top -b.
package top

import (
	"regexp"
	"strings"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/usage"
)

// Format is the frames of procps's top, whole or filtered down to their summaries.
func Format() record.Format { return record.Format{Name: "top", Detect: detect, Read: read} }

var (
	// With -1, a wide screen has two processors on a line.
	processor = regexp.MustCompile(`(?i)cpu(\(s\)|\d+)\s*:((?:[\s,]*\d+[.,]\d%?\s*\pL+){4,8})`)
	share     = regexp.MustCompile(`\d+[.,]\d`)
)

// shares are in the order in which they are printed. Their printed names follow the locale.
func shares() []string { return []string{"us", "sy", "nice", "id", "wa", "irq", "soft", "st"} }

func detect(head string) bool {
	for line := range strings.Lines(head) {
		if len(processors(record.Plain(line))) > 0 {
			return true
		}
	}
	return false
}

// processors finds the name and the shares of each processor in a line.
func processors(line string) [][]string {
	start := strings.TrimLeft(line, " %")
	if len(start) < len("cpu") || !strings.EqualFold(start[:len("cpu")], "cpu") {
		return nil
	}
	return processor.FindAllStringSubmatch(line, -1)
}

// A frame is what top printed at one time.
type frame struct {
	report       usage.Report
	stamp        *clock.Stamp
	seen         map[string]bool // the processors' names
	hasProcesses bool
}

type reader struct {
	log usage.Steady
	frame
	afterBlank bool
}

func read(in *record.Input, out *record.File) error {
	r := &reader{log: usage.Steady{Log: usage.Log{File: out}, SinceBoot: true, ForTimes: "the first line of each frame"}}
	for n, line := range in.Lines() {
		if err := r.read(n, strings.TrimSpace(record.Plain(line))); err != nil {
			return err
		}
	}
	if err := r.endFrame(); err != nil {
		return err
	}
	r.log.Close("let one top print many frames: top -b -d 10")
	return in.Err()
}

func (r *reader) read(n int, line string) error {
	afterBlank := r.afterBlank
	r.afterBlank = line == ""
	r.hasProcesses = r.hasProcesses || strings.HasPrefix(line, "PID ")
	if rest, ok := strings.CutPrefix(line, "top - "); ok {
		// A top puts a blank line between its own frames, so without one this is another top.
		isNewRun := r.hasProcesses && !afterBlank
		if err := r.endFrame(); err != nil {
			return err
		}
		if stamp, _, ok := clock.CutTime(rest); ok {
			r.stamp, isNewRun = &stamp, isNewRun || r.log.OffBeat(stamp)
		}
		if isNewRun {
			r.log.NewRun()
		}
	}
	for _, match := range processors(line) {
		if err := r.addProcessor(n, match[1], match[2]); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) addProcessor(n int, name, values string) error {
	if name = strings.Replace(name, "(s)", "all", 1); r.seen[name] {
		if err := r.endFrame(); err != nil {
			return err
		}
	}
	if r.seen == nil {
		r.seen, r.report.Line = map[string]bool{}, n
	}
	if r.seen[name] = true; !r.report.AddCPU(name, usage.NewCPU(shares(), share.FindAllString(values, -1))) {
		r.log.Skip(n)
	}
	return nil
}

func (r *reader) endFrame() error {
	f := r.frame
	if r.frame = (frame{}); len(f.seen) == 0 {
		return nil
	}
	if !f.seen["all"] && r.log.CPUCount == 0 {
		r.log.SetCPUCount(float64(len(f.seen)))
	}
	return r.log.Add(&f.report, f.stamp)
}
