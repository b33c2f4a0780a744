package hey

import (
	"math"
	"strings"

	"github.com/headroom/headroom/ingest/internal/loadtest"
	"github.com/headroom/headroom/ingest/internal/record"
)

// A summary is the figures of one run, as the tool gives them.
type summary struct {
	command
	seconds   float64
	perSecond float64       // of all requests, answered or not
	times     record.Totals // of all replies, failed or not

	replies, failed float64
	unanswered      float64
	unsent          float64 // those of the unanswered that found no server
	cutOff          float64 // by the end of the test, so neither answered nor failed
}

func newSummary(c command) *summary {
	return &summary{command: c, seconds: math.NaN(), perSecond: math.NaN(), times: record.NoTotals()}
}

func (s *summary) addReplies(status, count float64) {
	if s.replies += loadtest.Stated(count); status >= 400 {
		s.failed += loadtest.Stated(count)
	}
}

func (s *summary) addErrors(message string, count float64) {
	has := func(text string) bool { return strings.Contains(strings.ToLower(message), text) }
	switch count = loadtest.Stated(count); {
	case has("aborted due to deadline"):
		s.cutOff += count
		return
	case has("dial tcp"), has("connection refused"), has("too many open files"), has("assign requested address"):
		s.unsent += count
	}
	s.unanswered += count
}

func (s *summary) Finish(run *record.Run, out *record.File) bool {
	if !(s.perSecond > 0 && s.replies+s.unanswered > 0) {
		return false
	}
	s.restoreDropped(out)
	requests := s.replies + s.unanswered + s.cutOff
	run.Totals, run.Duration = s.times, loadtest.Stated(requests/s.perSecond)
	run.Completions, run.Errors = s.replies-s.failed, s.failed
	run.Throughput = s.perSecond * (run.Completions / requests)
	loadtest.WarnOfMixedMean(run, out)
	run.Errors += s.unanswered - s.unsent
	out.Unserved += s.unsent

	const notable = 0.01 // of the requests, by judgement
	if s.unanswered > notable*requests {
		out.Warnf("biased-response", "the run at line %d had %.0f requests without a reply, which are missing from its response times", run.Line, s.unanswered)
	}
	s.setLoad(run, s.perSecond, out)
	return true
}

// keptReplies is how many hey keeps. It divides the sum of all times by that number.
const keptReplies = 1_000_000

// restoreDropped corrects the counts and the mean of a run with more replies.
func (s *summary) restoreDropped(out *record.File) {
	all := math.Round(s.perSecond*s.seconds) - s.unanswered - s.cutOff
	if s.replies != keptReplies || !(all > 1.001*keptReplies && all < 1e15) { // the printed figures are rounded
		return
	}
	s.replies, s.failed, s.times.Response = all, math.Round(s.failed*all/keptReplies), s.times.Response*keptReplies/all
	out.Notef("limited-recording", "hey keeps only the first million replies, so the percentiles and the share of failures are theirs; its mean is corrected for the rest")
}
