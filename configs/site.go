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

// unknownValue is how a site file leaves a number to calibration.
const unknownValue = "fit"

func (b *builder) buildSite(file *siteFile) {
	b.site = &models.Site{}
	for i := range file.Resources {
		b.site.Resources = append(b.site.Resources, b.resource(&file.Resources[i]))
	}
	for i := range b.site.Resources {
		r := &b.site.Resources[i]
		r.Processor = b.resourceName(r.Processor)
	}
	for i := range file.Workloads {
		b.site.Workloads = append(b.site.Workloads, b.workload(&file.Workloads[i]))
	}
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

func (e entry) word(f models.Field, s scalar) string {
	if !s.given() {
		return ""
	}
	v, err := f.ParseValue(e.text(f, s))
	e.failAt(models.Address{Owner: e.name, Field: f}, s, err)
	return v.Word
}

func (e entry) number(f models.Field, s scalar) float64 {
	return e.numberAt(models.Address{Owner: e.name, Field: f}, s)
}

// numberAt is 0 for a value that was left out. One that is left to calibration
// stands at its field's least value, or at 1 where it cannot be 0.
func (e entry) numberAt(a models.Address, s scalar) float64 {
	if !s.given() {
		return 0
	}
	e.lines[a] = s.Line
	if strings.EqualFold(strings.TrimSpace(s.Text), unknownValue) {
		e.site.Unknown = append(e.site.Unknown, a)
		if a.Field.Check(0) != nil {
			return 1
		}
		return 0
	}
	x, err := a.Field.ParseNumber(s.Text)
	if err == nil {
		err = a.Field.Check(x)
	}
	e.failAt(a, s, err)
	return x
}

// optional reads a field whose default is not the same as 0.
func (e entry) optional(f models.Field, s scalar) *float64 {
	if !s.given() {
		return nil
	}
	x := e.number(f, s)
	if slices.Contains(e.site.Unknown, models.Address{Owner: e.name, Field: f}) {
		return nil
	}
	return &x
}

func (e entry) failAt(a models.Address, s scalar, err error) {
	if err != nil {
		e.fail(s.Line, &models.FieldError{Address: a, Err: err})
	}
}

// plainNumber reads a number that no address names, and so cannot be calibrated.
func (e entry) plainNumber(key models.Field, like models.Field, s scalar) float64 {
	x, err := like.ParseNumber(e.text(key, s))
	e.failAt(models.Address{Owner: e.name, Field: key}, s, err)
	return x
}

func (b *builder) resource(r *resourceEntry) models.Resource {
	e := b.entry("resource", r.Name, r.Kind)
	if !r.Kind.given() {
		b.fail(r.Name.Line, fmt.Errorf("%s has no kind; give it one of processor, channel, delay and lock", e.name))
	}
	resource := models.Resource{
		Name:       e.name,
		Kind:       models.Kind(strings.ToLower(strings.TrimSpace(e.text("kind", r.Kind)))),
		Count:      int(e.number(models.Count, r.Count)),
		Speed:      e.number(models.Speed, r.Speed),
		TotalSpeed: e.number(models.TotalSpeed, r.TotalSpeed),
		Unpooled:   e.word(models.Pooled, r.Pooled) == "false",
		Eta:        e.number(models.Eta, r.Eta),
		Contention: e.number(models.Contention, r.Contention),
		Crowding:   e.number(models.Crowding, r.Crowding),
		Thrashing:  e.number(models.Thrashing, r.Thrashing),
		Background: e.optional(models.Background, r.Background),
		Processor:  e.text("processor", r.Processor),
		Strategy:   models.Strategy(e.word(models.LockStrategy, r.Strategy)),
		SwitchCost: e.number(models.SwitchCost, r.SwitchCost),
		Price: models.Price{
			Fixed:    e.number(models.CostFixed, r.Cost.Fixed),
			PerUnit:  e.number(models.CostPerUnit, r.Cost.PerUnit),
			PerSpeed: e.number(models.CostPerSpeed, r.Cost.PerSpeed),
		},
	}
	for _, rate := range r.Rates {
		resource.Rates = append(resource.Rates, e.plainNumber("rates", models.Speed, rate))
	}
	return resource
}

func (b *builder) workload(w *workloadEntry) models.Workload {
	e := b.entry("workload", w.Name, cmp.Or(w.Rate, w.Users, w.Jobs))
	return models.Workload{
		Name:        e.name,
		Class:       e.class(w),
		Rate:        e.number(models.Rate, w.Rate),
		Users:       e.number(models.Users, w.Users),
		Think:       e.number(models.Think, w.Think),
		Jobs:        e.number(models.Jobs, w.Jobs),
		MaxMPL:      int(e.number(models.MaxMPL, w.MaxMPL)),
		Demands:     e.perResource(models.Demands, w.Demands),
		Visits:      e.perResource(models.Visits, w.Visits),
		Service:     e.perResource(models.Service, w.Service),
		Routing:     e.routing(w.Routing),
		Variability: e.optional(models.Variability, w.Variability),
		Match:       e.text("match", w.Match),
		PricePerMPL: e.number(models.CostPerMPL, w.Cost.PerMPL),
	}
}

func (e entry) class(w *workloadEntry) models.Class {
	given := slices.DeleteFunc([]scalar{w.Rate, w.Users, w.Jobs}, func(s scalar) bool { return !s.given() })
	switch {
	case len(given) > 1:
		e.fail(given[1].Line, fmt.Errorf("%s has both %s and %s; keep one: rate for arrivals from outside, users for terminals, jobs for batch",
			e.name, given[0].Key, given[1].Key))
	case w.Users.given():
		return models.Timesharing
	case w.Think.given():
		e.fail(w.Think.Line, fmt.Errorf("%s has think but no users; give it users, or take think out", e.name))
	case w.Rate.given():
		return models.Transaction
	case w.Jobs.given():
		return models.Batch
	}
	return ""
}

func (e entry) perResource(f models.Field, values map[string]scalar) map[string]float64 {
	if values == nil {
		return nil
	}
	numbers := map[string]float64{}
	for _, s := range inOrder(values) {
		at := e.resourceName(s.Key)
		numbers[at] = e.numberAt(models.Address{Owner: e.name, Field: f, At: at}, s)
	}
	return numbers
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
