package planner

import (
	"fmt"
	"testing"
	"time"

	"github.com/headroom/headroom/models"
)

// BenchmarkAgainstExhaustive reports how many times as fast the search is as brute force on a million configurations.
func BenchmarkAgainstExhaustive(b *testing.B) {
	tt := largeQuestions()[0]
	e := &models.Ensemble{Site: tt.site}
	start := time.Now()
	all := must(Search(b.Context(), e, tt.question, Options{Exhaustive: true}))
	exhaustive := time.Since(start)
	plan := timeSearch(b, e, tt.question)
	if chosen(plan.Best) != chosen(all.Best) {
		b.Errorf("chose %s, but brute force %s", chosen(plan.Best), chosen(all.Best))
	}
	b.ReportMetric(exhaustive.Seconds()*float64(b.N)/b.Elapsed().Seconds(), "times-as-fast")
}

// BenchmarkSpace grows the space about tenfold at each step, and the load with the ranges.
func BenchmarkSpace(b *testing.B) {
	for _, top := range []int{18, 32, 56, 100} {
		b.Run(fmt.Sprint(top*top*top*top), func(b *testing.B) {
			timeSearch(b, &models.Ensemble{Site: tiers(stream("web", 6.5*float64(top), heavy()))}, tierCounts(top, "response <= 103.5ms"))
		})
	}
}

func BenchmarkMillion(b *testing.B) {
	for _, tt := range largeQuestions() {
		b.Run(tt.name, func(b *testing.B) { timeSearch(b, &models.Ensemble{Site: tt.site}, tt.question) })
	}
}

func timeSearch(b *testing.B, e *models.Ensemble, q Question) (plan *Plan) {
	b.Helper()
	for b.Loop() {
		plan = must(Search(b.Context(), e, q, Options{}))
	}
	b.ReportMetric(float64(plan.Evaluated), "solved")
	return plan
}
