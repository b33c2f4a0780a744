package markov

import (
	"math"
	"sort"
)

// A Split is the birth-death chain of some jobs that move between a queue and
// the rest of a system, each of which works at a rate set by the jobs it holds.
// It visits only the states that matter, which are about √n of n.
type Split struct {
	feed    []float64
	time    []float64
	weights []float64

	// If either side slows down as it fills, the weights may have several peaks.
	// They are then found by these running logarithms of feed and time.
	logFeed, logTime []float64
}

// NewSplit takes the rates for up to top = len(time) jobs. With i jobs the rest
// sends feed[top−i] a second, and with j+1 the queue sends one back every time[j].
func NewSplit(feed, time []float64) *Split {
	const rounding = 1 + 1e-9
	s := &Split{feed: feed, time: time, weights: make([]float64, len(time)+1)}
	slows := false
	for j := 1; j < len(time) && !slows; j++ {
		slows = time[j] > time[j-1]*rounding || feed[j] > feed[j-1]*rounding
	}
	if slows {
		s.logFeed, s.logTime = runningLogs(feed[:len(time)]), runningLogs(time)
	}
	return s
}

func runningLogs(factors []float64) []float64 {
	logs := make([]float64, len(factors)+1)
	var last, log float64
	for i, x := range factors {
		if x != last || i == 0 {
			last, log = x, math.Log(x)
		}
		logs[i+1] = logs[i] + log
	}
	return logs
}

// negligible is the weight, beside a peak of 1, at which a distribution is cut off.
const negligible = 1e-17

// Distribution gives the weights of low, low+1, … of n jobs being at the
// queue, and their sum. The weights last until the next call.
func (s *Split) Distribution(n int) (low int, weights []float64, total float64) {
	feed, time := s.feed[len(s.time)-n:], s.time[:n]
	var peak, first, last int
	if s.logTime == nil {
		peak = sort.Search(n, func(j int) bool { return feed[j]*time[j] < 1 })
		first, last = peak, peak
	} else {
		peak, first, last = s.survey(n)
	}
	// Between two peaks lies a valley that may be too deep for a running product.
	s.weights[peak], total = 1, 1
	for j := first; j <= last; j++ {
		if j != peak {
			s.weights[j] = math.Exp(s.logWeight(n, j) - s.logWeight(n, peak))
			total += s.weights[j]
		}
	}
	for w := s.weights[last]; last < n && w > negligible; last++ {
		w *= feed[last] * time[last]
		s.weights[last+1] = w
		total += w
	}
	for w := s.weights[first]; first > 0 && w > negligible; first-- {
		w *= 1 / (feed[first-1] * time[first-1])
		s.weights[first-1] = w
		total += w
	}
	return first, s.weights[first : last+1], total
}

func (s *Split) logWeight(n, j int) float64 { return s.logTime[j] + s.logFeed[len(s.time)-n+j] }

// survey samples the weights for the highest. If a valley parts it from
// another that counts, first and last span both; else they equal the peak.
func (s *Split) survey(n int) (peak, first, last int) {
	stride := max(int(math.Sqrt(float64(n))/2), 1)
	highest := math.Inf(-1)
	for j := 0; j < n+stride; j += stride {
		if w := s.logWeight(n, min(j, n)); w > highest {
			peak, highest = min(j, n), w
		}
	}
	first, last = peak, peak
	counted, floor := 0, highest+math.Log(negligible)
	for j := 0; j < n+stride; j += stride {
		if at := min(j, n); s.logWeight(n, at) > floor {
			first, last, counted = min(first, at), max(last, at), counted+1
		}
	}
	if (counted-1)*stride >= last-first {
		first, last = peak, peak
	}
	return peak, first, last
}
