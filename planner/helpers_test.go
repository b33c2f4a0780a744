package planner

import (
	"math"
	"strings"
	"testing"

	"github.com/headroom/headroom/models"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func processor(name string, price float64) models.Resource {
	return models.Resource{Name: name, Kind: models.Processor, Price: models.Price{PerUnit: price}}
}

type demands = map[string]float64

func stream(name string, rate float64, d demands) models.Workload {
	return models.Workload{Name: name, Class: models.Transaction, Rate: rate, Demands: d}
}

func terminals(name string, users, think float64, d demands) models.Workload {
	return models.Workload{Name: name, Class: models.Timesharing, Users: users, Think: think, Demands: d}
}

// webSite is one processor at 30 a unit, with jobs of 100 ms.
func webSite(rate float64) *models.Site {
	return &models.Site{Resources: []models.Resource{processor("cpu", 30)}, Workloads: []models.Workload{stream("web", rate, demands{"cpu": 0.1})}}
}

// ask reads a question from lines: objectives, targets, ranges, and scenarios as "name: address=value".
func ask(lines ...string) Question {
	var q Question
	for _, line := range lines {
		name, change, isScenario := strings.Cut(line, ": ")
		switch {
		case strings.HasPrefix(line, "minimize "), strings.HasPrefix(line, "maximize "):
			q.Objective = must(ParseObjective(line))
		case strings.ContainsAny(line, "<>"):
			q.Targets = append(q.Targets, must(ParseTarget(line)))
		case isScenario:
			q.Scenarios = append(q.Scenarios, Scenario{name, settings(change)})
		default:
			address, text, _ := strings.Cut(line, "=")
			q.Search = append(q.Search, must(models.ParseRange(address, text)))
		}
	}
	return q
}

func settings(lines ...string) (all []models.Setting) {
	for _, line := range lines {
		address, text, _ := strings.Cut(line, "=")
		all = append(all, must(models.ParseSetting(address, text)))
	}
	return all
}

func planFor(t *testing.T, site *models.Site, q Question) *Plan {
	t.Helper()
	plan, err := Search(t.Context(), &models.Ensemble{Site: site}, q, Options{})
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

func chosen(c *Configuration) string {
	if c == nil {
		return "nothing"
	}
	var texts []string
	for _, s := range c.Result.Settings {
		texts = append(texts, s.String())
	}
	return strings.Join(texts, " ")
}

func checkChosen(t *testing.T, c *Configuration, want string) {
	t.Helper()
	if got := chosen(c); got != want {
		t.Errorf("chose %s, want %s", got, want)
	}
}

func checkClose(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s is %.9g, want %.9g", what, got, want)
	}
}

func checkSays(t *testing.T, lines []string, want string) {
	t.Helper()
	if !strings.Contains(strings.Join(lines, "\n"), want) {
		t.Errorf("%q does not say %q", lines, want)
	}
}

// erlangResponse is the mean response of an M/M/m queue, by Erlang's recursion.
func erlangResponse(rate, service float64, m int) float64 {
	offered, blocked := rate*service, 1.0
	if offered >= float64(m) {
		return math.Inf(1)
	}
	for n := 1; n <= m; n++ {
		blocked = offered * blocked / (float64(n) + offered*blocked)
	}
	waits := blocked / (1 - offered/float64(m)*(1-blocked))
	return service * (1 + waits/(float64(m)-offered))
}
