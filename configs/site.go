package configs

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
)

// buildSite first checks the names, kinds and classes, on which the settings' addresses rest.
func (b *builder) buildSite(file *siteFile) {
	b.site = &models.Site{}
	for i := range file.Resources {
		b.site.Resources = append(b.site.Resources, b.resource(&file.Resources[i]))
	}
	for i := range b.site.Resources {
		r := &b.site.Resources[i]
		r.Processor = b.resourceName(r.Processor)
		for _, group := range r.Calls {
			for j, callee := range group {
				group[j] = b.resourceName(callee)
			}
		}
	}
	for i := range file.Workloads {
		b.site.Workloads = append(b.site.Workloads, b.workload(&file.Workloads[i]))
	}
	if b.validate(); b.err != nil {
		return
	}
	for i := range file.Resources {
		entry{b, b.site.Resources[i].Name}.state(file.Resources[i].Settings)
	}
	for i := range file.Workloads {
		entry{b, b.site.Workloads[i].Name}.state(file.Workloads[i].Settings)
	}
	b.validate()
}

func (b *builder) validate() {
	err, line := b.site.Validate(), 0
	if fault, ok := errors.AsType[*models.FieldError](err); ok {
		line = cmp.Or(b.lines[fault.Address], b.lines[models.Address{Owner: fault.Address.Owner, Field: "name"}])
	}
	b.fail(line, err)
}

// An entry is a resource or workload while its fields are read.
type entry struct {
	*builder
	name string
}

// entry starts on a resource or workload. Near is any other of its values, for the line.
func (b *builder) entry(what string, name, near scalar) entry {
	e := entry{b, strings.TrimSpace(name.Text)}
	if e.name == "" {
		b.fail(cmp.Or(name, near).Line, fmt.Errorf("this %s has no name; give it one", what))
	}
	e.text("name", name)
	return e
}

func (e entry) text(f models.Field, s scalar) string {
	e.lines[models.Address{Owner: e.name, Field: f}] = s.Line
	return s.Text
}

// state goes by the vocabulary, so that the order of the unknowns is not that of the keys.
func (e entry) state(settings settingValues) {
	for _, f := range models.SettingFields() {
		for _, s := range settings[f] {
			a := models.Address{Owner: e.name, Field: f}
			if f.Info().PerResource {
				a.At = strings.TrimSpace(s.Key)
			}
			e.fail(s.Line, e.site.State(a, e.text(f, s)))
		}
	}
}

// plainNumber reads a number that no address names, and so cannot be calibrated.
func (e entry) plainNumber(key models.Field, like models.Field, s scalar) float64 {
	x, err := like.ParseNumber(e.text(key, s))
	if err != nil {
		e.fail(s.Line, &models.FieldError{Address: models.Address{Owner: e.name, Field: key}, Err: err})
	}
	return x
}

// resource leaves out the settings.
func (b *builder) resource(r *resourceEntry) models.Resource {
	e := b.entry("resource", r.Name, r.Kind)
	if !r.Kind.given() {
		b.fail(r.Name.Line, fmt.Errorf("%s has no kind; give it one of processor, channel, delay and lock", e.name))
	}
	resource := models.Resource{
		Name:      e.name,
		Kind:      models.Kind(strings.ToLower(strings.TrimSpace(e.text("kind", r.Kind)))),
		Processor: e.text("processor", r.Processor),
	}
	for _, rate := range r.Rates {
		resource.Rates = append(resource.Rates, e.plainNumber("rates", models.Speed, rate))
	}
	for _, group := range r.Calls {
		resource.Calls = append(resource.Calls, texts(group))
	}
	e.text("calls", cmp.Or(slices.Concat(r.Calls...)...))
	return resource
}

// workload leaves out the settings, but for which tables it has: empty demands are known to be 0.
func (b *builder) workload(w *workloadEntry) models.Workload {
	loads := slices.Concat(w.Settings[models.Rate], w.Settings[models.Users], w.Settings[models.Jobs])
	e := b.entry("workload", w.Name, cmp.Or(loads...))
	if len(loads) > 1 {
		e.fail(loads[1].Line, fmt.Errorf("%s has both %s and %s; keep one: rate for arrivals from outside, users for terminals, jobs for batch",
			e.name, loads[0].Key, loads[1].Key))
	}
	return models.Workload{
		Name:    e.name,
		Class:   w.Settings.class(),
		Demands: w.Settings.emptyTable(models.Demands),
		Visits:  w.Settings.emptyTable(models.Visits),
		Service: w.Settings.emptyTable(models.Service),
		Routing: e.routing(w.Routing),
		Match:   e.text("match", w.Match),
	}
}

func (settings settingValues) class() models.Class {
	for _, class := range []models.Class{models.Transaction, models.Timesharing, models.Batch} {
		if settings[class.LoadField()] != nil {
			return class
		}
	}
	return ""
}

// emptyTable is nil for a table that was not given.
func (settings settingValues) emptyTable(f models.Field) map[string]float64 {
	if _, given := settings[f]; !given {
		return nil
	}
	return map[string]float64{}
}

func (e entry) routing(rows map[string]map[string]scalar) map[string]map[string]float64 {
	if rows == nil {
		return nil
	}
	routing := map[string]map[string]float64{}
	for _, from := range slices.Sorted(maps.Keys(rows)) {
		row := map[string]float64{}
		for _, s := range inOrder(rows[from]) {
			row[e.resourceName(s.Key)] = e.plainNumber("routing", models.Eta, s)
		}
		routing[e.resourceName(from)] = row
	}
	return routing
}

// resourceName spells a name as its resource does. Validation refuses an unknown one.
func (b *builder) resourceName(typed string) string {
	if r := b.site.Resource(strings.TrimSpace(typed)); r != nil {
		return r.Name
	}
	return typed
}
