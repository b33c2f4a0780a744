package cli

import (
	"io"
	"slices"
	"strconv"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

// This file gives a plan its forms for programs: JSON and CSV.

type jsonPlan struct {
	Recommendation *jsonConfiguration `json:"recommendation"`
	Today          *jsonConfiguration `json:"today,omitempty"`
	Closest        *jsonConfiguration `json:"closest,omitempty"`
	Reasons        []jsonReason       `json:"reasons,omitempty"`

	Objective   string               `json:"objective"`
	Binding     string               `json:"binding,omitempty"`
	Headroom    *float64             `json:"headroom,omitempty"`
	Cheaper     *jsonConfiguration   `json:"next_cheaper,omitempty"`
	Safer       *jsonConfiguration   `json:"safer,omitempty"`
	SaferProven bool                 `json:"safer_proven,omitempty"`
	Riskier     *jsonConfiguration   `json:"riskier,omitempty"`
	Steps       []*jsonConfiguration `json:"one_step_less,omitempty"`
	Frontier    []*jsonConfiguration `json:"frontier"`

	Timeline []*jsonConfiguration `json:"timeline,omitempty"`
	Growth   *jsonGrowth          `json:"growth,omitempty"`

	Space     int64 `json:"space"`
	Evaluated int64 `json:"evaluated"`
	Proven    bool  `json:"proven"`
	jsonDiagnostics
}

type jsonConfiguration struct {
	jsonResult
	MeetsTargets bool       `json:"meets_targets"`
	Probability  *float64   `json:"probability,omitempty"`
	Knee         bool       `json:"knee,omitempty"`
	Cases        []jsonCase `json:"cases"`
}

type jsonCase struct {
	Scenario   string      `json:"scenario,omitempty"`
	Failure    string      `json:"failure,omitempty"`
	Bottleneck string      `json:"bottleneck,omitempty"`
	Targets    []jsonCheck `json:"targets"`
}

type jsonCheck struct {
	Target string   `json:"target"`
	Value  *float64 `json:"value,omitempty"`
	Margin *float64 `json:"margin,omitempty"`
	Met    bool     `json:"met"`
}

type jsonReason struct {
	Reason string     `json:"reason"`
	Best   *jsonCheck `json:"best,omitempty"`
}

type jsonGrowth struct {
	Rate      float64 `json:"rate"`
	Period    string  `json:"period"`
	FirstMiss *int    `json:"first_miss"`
	TotalCost float64 `json:"total_cost"`
}

func (p *proposal) writeJSON(w io.Writer) error {
	j := jsonPlan{
		Recommendation: p.configurationJSON(p.Best), Today: p.configurationJSON(p.Today),
		Closest: p.configurationJSON(p.Closest), Cheaper: p.configurationJSON(p.Cheaper), Safer: p.configurationJSON(p.Safer),
		SaferProven: p.SaferProven, Riskier: p.configurationJSON(p.Riskier),
		Objective: p.Question.Objective.String(), Frontier: []*jsonConfiguration{},
		Space: p.Space, Evaluated: p.Evaluated, Proven: p.Proven,
		jsonDiagnostics: diagnosticsJSON(p.diagnostics()),
	}
	if p.Binding != nil {
		j.Binding = p.Binding.Target.String()
	}
	if p.Headroom != nil {
		j.Headroom = finiteOrNull(p.Headroom.Factor - 1)
	}
	for _, o := range p.Obstacles {
		j.Reasons = append(j.Reasons, jsonReason{Reason: o.Reason})
		if o.Reachable != nil {
			j.Reasons[len(j.Reasons)-1].Best = new(checkJSON(*o.Reachable))
		}
	}
	for _, step := range p.Steps {
		j.Steps = append(j.Steps, p.configurationJSON(step.Configuration))
	}
	for _, point := range p.Frontier.Points {
		c := p.configurationJSON(point.Configuration)
		c.Knee = point.Knee
		j.Frontier = append(j.Frontier, c)
	}
	if t := p.Timeline; t != nil {
		j.Growth = &jsonGrowth{Rate: p.Question.Growth.Rate, Period: p.Question.Growth.Period, TotalCost: t.TotalCost}
		if t.FirstMiss >= 0 {
			j.Growth.FirstMiss = &t.FirstMiss
		}
		for _, stage := range t.Stages {
			j.Timeline = append(j.Timeline, p.configurationJSON(stage.Best))
		}
	}
	return writeJSON(w, j)
}

func (p *proposal) configurationJSON(c *planner.Configuration) *jsonConfiguration {
	if c == nil {
		return nil
	}
	j := &jsonConfiguration{jsonResult: resultJSON(new(p.resultOf(c))), MeetsTargets: c.Meets(), Probability: finiteOrNull(c.Chance)}
	for i := range c.Cases {
		under := &c.Cases[i]
		checks := make([]jsonCheck, len(under.Checks))
		for n, check := range under.Checks {
			checks[n] = checkJSON(check)
		}
		j.Cases = append(j.Cases, jsonCase{under.Scenario, under.Failure, under.Bottleneck.Name(), checks})
	}
	return j
}

func checkJSON(c planner.Check) jsonCheck {
	return jsonCheck{c.Target.String(), finiteOrNull(c.Predicted.Value), finiteOrNull(c.Margin()), c.Met()}
}

// resultOf also lists the settings of --set, as a prediction does.
func (p *proposal) resultOf(c *planner.Configuration) models.Result {
	r := c.Result
	r.Settings = slices.Clone(r.Settings)
	for _, set := range c.Cases[0].Site.Assigned(p.set) {
		if _, listed := settingOf(&r, set.Address); !listed {
			r.Settings = append(r.Settings, set)
		}
	}
	return r
}

// records has a row for each period of a timeline, or else for the answer, today and the frontier.
func (p *proposal) records() [][]string {
	heading, labels, meets := "role", []string{}, []string{}
	var results []models.Result
	add := func(label string, c *planner.Configuration) {
		if c != nil {
			labels, meets, results = append(labels, label), append(meets, strconv.FormatBool(c.Meets())), append(results, p.resultOf(c))
		}
	}
	if p.Timeline != nil {
		heading = "period"
		for k, stage := range p.Timeline.Stages {
			if add(strconv.Itoa(k), stage.Best); stage.Best == nil {
				labels, meets, results = append(labels, strconv.Itoa(k)), append(meets, "false"), append(results, models.Result{})
			}
		}
	} else {
		add("recommendation", p.Best)
		add("closest", p.Closest)
		add("today", p.Today)
		for _, point := range p.Frontier.Points {
			add("frontier", point.Configuration)
		}
	}
	records := resultRecords(results)
	labels, meets = slices.Insert(labels, 0, heading), slices.Insert(meets, 0, "meets_targets")
	for i := range records {
		records[i] = slices.Concat(labels[i:i+1], records[i], meets[i:i+1])
	}
	return records
}
