package planner

import (
	"encoding/csv"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/headroom/headroom/models"
)

var seasons = flag.String("seasons", "", "print the table of autoscalers in docs/accuracy.md, from these CSV files of time and throughput")

// weeksOf cuts a series into whole weeks.
func weeksOf(file string) (weeks [][]models.Interval) {
	const week = 7 * 24 * time.Hour
	rows := must(csv.NewReader(strings.NewReader(string(must(os.ReadFile(file))))).ReadAll())[1:]
	at := func(row int) time.Time { return must(time.Parse(time.RFC3339, rows[row][0])) }
	step := at(1).Sub(at(0))
	weeks = make([][]models.Interval, at(len(rows)-1).Sub(at(0))/week+1)
	for i, row := range rows {
		n := at(i).Sub(at(0)) / week
		weeks[n] = append(weeks[n], models.Interval{From: at(i).Add(-step), To: at(i), Rate: must(strconv.ParseFloat(row[1], 64))})
	}
	return slices.DeleteFunc(weeks, func(w []models.Interval) bool { return time.Duration(len(w))*step < week*9/10 })
}

// TestPlansHoldTheNextWeek plans on each of the first weeks of a series, and replays the next.
func TestPlansHoldTheNextWeek(t *testing.T) {
	if *seasons == "" {
		t.Skip("give -seasons to print the table")
	}
	const mostPairs, limit = 6, 0.5
	fmt.Println("| series | weeks | held: plan, plan with a margin, fixed size, 70% | cost against the last two | worst p95 |")
	for _, file := range must(filepath.Glob(*seasons)) {
		weeks := weeksOf(file)
		pairs := min(len(weeks)-1, mostPairs)
		var held, costs, worst [4]float64
		for n := range pairs {
			var mean float64
			for _, v := range weeks[n] {
				mean += v.Rate / float64(len(weeks[n]))
			}
			history := func(week int) *models.History {
				return must(models.NewHistory(models.Load{Workload: "web", Rate: mean, Intervals: weeks[week]}))
			}
			e := autoscaled(history(n), 100)
			e.Site.Resources[0].Balancer, e.Site.Resources[0].Autoscale.Max = models.RoundRobin, 0
			q := ask(fmt.Sprint("p95 <= ", limit))
			plan := must(Search(t.Context(), e, q, Options{}))
			q.Targets[0].Limit *= 0.9
			for i, c := range []*Configuration{plan.Best, must(Search(t.Context(), e, q, Options{})).Best, plan.Fixed, plan.Today} {
				r := must(models.Solve(t.Context(), c.Cases[0].Site, models.Options{History: history(n + 1), Percentiles: true, Seed: 1}))
				p95, _ := r.Measure(models.Address{Owner: "web", Field: models.P95})
				if costs[i], worst[i] = costs[i]+costIn(&r), max(worst[i], p95.Value); !r.Stable() {
					worst[i] = 1e6
				} else if p95.Value <= limit {
					held[i]++
				}
			}
		}
		fmt.Printf("| %s | %d | %v | %+.0f%% %+.0f%%, with the margin %+.0f%% %+.0f%% | %.3g |\n", filepath.Base(file), pairs, held,
			100*(costs[0]/costs[2]-1), 100*(costs[0]/costs[3]-1), 100*(costs[1]/costs[2]-1), 100*(costs[1]/costs[3]-1), worst)
	}
}
