package cli

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

// This file shows the services of a site: what calls what, and where the time goes.

// serviceSection marks the resource that is named as the bottleneck, if any.
func serviceSection(title string, site *models.Site, r *models.Result, bottleneck string) report.Section {
	var names, shares []string
	var overlap bool
	for _, resource := range site.Resources {
		names, shares = append(names, resource.Name), append(shares, shareGauge(responseShare(r, resource.Name)).Text)
		overlap = overlap || slices.ContainsFunc(resource.Calls, func(group []string) bool { return len(group) > 1 })
	}
	fields := []models.Field{models.Utilization, models.Busy, models.Queue}
	if slices.ContainsFunc(site.Resources, func(r models.Resource) bool { return r.Quota > 0 }) {
		fields = append(fields, models.Throttled)
	}
	if slices.ContainsFunc(site.Resources, func(r models.Resource) bool { return r.MaxMPL > 0 }) {
		fields = append(fields, models.Active, models.Waiting)
	}
	s := report.Section{Title: title, Table: measureTable(r, "resource", names, fields), Graph: callGraph(site, r, bottleneck)}
	if s.Table != nil {
		addFilledColumn(s.Table, report.Column{Name: "share of response", Numeric: true}, shares)
	}
	if overlap && r.Stable() {
		s.Notes = []string{"Calls side by side overlap, so the shares can add up to more than 100%."}
	}
	return s
}

// responseShare is the time that the average job spends at a resource, its calls left
// out, over its response. By Little's law that is a ratio of jobs. It is NaN if unknown.
func responseShare(r *models.Result, resource string) float64 {
	value := func(owner string, f models.Field) float64 {
		return measureOf(r, models.Address{Owner: owner, Field: f}).Value
	}
	return value(resource, models.Queue) / (value("", models.Throughput) * value("", models.Response))
}

func shareGauge(share float64) report.Gauge {
	if !finite(share) {
		return report.Gauge{}
	}
	return report.Gauge{Share: share, Text: models.Utilization.Format(math.Round(100*share) / 100)}
}

// callGraph is nil for a site with no calls.
func callGraph(site *models.Site, r *models.Result, bottleneck string) *report.Graph {
	g := &report.Graph{Title: "What calls what", Gauges: [2]string{"utilization", "share of the response time"}}
	for k, resource := range site.Resources {
		node := report.Node{Name: resource.Name, Detail: sizeText(&resource), Marked: resource.Name == bottleneck}
		if resource.MaxMPL > 0 {
			node.Detail += fmt.Sprintf(" · pool %d", resource.MaxMPL)
		}
		if slices.Contains(r.Overloaded, resource.Name) {
			node.Marked, node.Detail = true, "overloaded · "+node.Detail
		} else if node.Marked {
			node.Detail = "bottleneck · " + node.Detail
		}
		node.Gauges[0] = shareGauge(measureOf(r, models.Address{Owner: resource.Name, Field: models.Utilization}).Value)
		node.Gauges[1] = shareGauge(responseShare(r, resource.Name))
		g.Nodes = append(g.Nodes, node)
		for _, group := range resource.Calls {
			for _, name := range group {
				callee := slices.IndexFunc(site.Resources, func(r models.Resource) bool { return strings.EqualFold(r.Name, name) })
				g.Edges = append(g.Edges, report.Edge{From: k, To: callee, SideBySide: len(group) > 1})
			}
		}
	}
	if g.Edges == nil {
		return nil
	}
	return g
}

// sizeText is such as "3 × 500m".
func sizeText(r *models.Resource) string {
	var text string
	switch size := cmp.Or(r.Quota, r.Request); {
	case r.Kind == models.Delay:
		text = string(r.Kind)
	case r.Kind != models.Processor:
		text = counted(float64(r.Units()), string(r.Kind))
	case size > 0 && size < 1:
		text = models.Quota.Format(size)
	default:
		text = counted(r.OwnUnits(), "core")
	}
	if r.IsAutoscaled() {
		return text + ", autoscaled"
	}
	if r.Replicas > 0 {
		text = fmt.Sprintf("%d × %s", r.Copies(), text)
	}
	return text
}

// resizeText tells of a service whose replicas and size are both searched in one
// phrase, which is "" if neither changes. It reports false for any other setting.
func resizeText(from, to *planner.Configuration, a models.Address) (string, bool) {
	isSearched := func(f models.Field) bool { return settingText(to, models.Address{Owner: a.Owner, Field: f}) != "-" }
	if from == nil || !isPatchField(a.Field) || !isSearched(models.Replicas) || isSearched(models.Quota) == isSearched(models.Request) {
		return "", false
	}
	before, after := from.Cases[0].Site.Resource(a.Owner), to.Cases[0].Site.Resource(a.Owner)
	if (before.Quota > 0) != isSearched(models.Quota) || before.Quota+before.Request == 0 {
		return "", false
	}
	if a.Field != models.Replicas || sizeText(before) == sizeText(after) {
		return "", true
	}
	return fmt.Sprintf("%s from %s to %s", a.Owner, sizeText(before), sizeText(after)), true
}

// callersText says whom a resource holds up: all that call it, also by way of others. It is "" if none does.
func callersText(site *models.Site, resource string) string {
	const mostNamed = 4
	reached := []string{resource}
	for i := 0; i < len(reached); i++ {
		for _, r := range site.Resources {
			calls := slices.ContainsFunc(slices.Concat(r.Calls...), func(name string) bool { return strings.EqualFold(name, reached[i]) })
			if calls && !slices.Contains(reached, r.Name) {
				reached = append(reached, r.Name)
			}
		}
	}
	switch callers := reached[1:]; {
	case len(callers) == 0:
		return ""
	case len(callers) == 1:
		return fmt.Sprintf("%s waits for %s.", callers[0], resource)
	case len(callers) > mostNamed:
		return fmt.Sprintf("%s and %d others wait for %s.", strings.Join(callers[:mostNamed-1], ", "), len(callers)-mostNamed+1, resource)
	default:
		return fmt.Sprintf("%s wait for %s.", listText(callers), resource)
	}
}
