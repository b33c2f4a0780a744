package bounds

import (
	"math"
	"reflect"
	"testing"

	"github.com/headroom/headroom/models"
)

// openSite offers five units of work to eight.
func openSite() *models.Site {
	return &models.Site{
		Resources: []models.Resource{{Name: "cpu", Kind: models.Processor, Count: 8}},
		Workloads: []models.Workload{{Name: "web", Class: models.Transaction, Rate: 50, Demands: map[string]float64{"cpu": 0.1}}},
	}
}

func at(owner string, f models.Field) models.Address { return models.Address{Owner: owner, Field: f} }

// promises lists what a family claims of the simplest setting and measures.
func promises(f Family) [4]bool {
	return [4]bool{f.Role(at("cpu", models.Count)) != Categorical, f.Covers(at("web", models.Response), false), f.PassesMean(models.P95), f.Exact()}
}

func TestAnUnknownWordPromisesNothing(t *testing.T) {
	if got := promises(FamilyOf(openSite())); got != [4]bool{true, true, true, true} {
		t.Fatalf("the plain site promises %v", got)
	}
	for name, change := range map[string]func(*models.Site){
		"kind":     func(s *models.Site) { s.Resources[0].Kind = "accelerator" },
		"strategy": func(s *models.Site) { s.Resources[0].Strategy = "ticket" },
		"balancer": func(s *models.Site) { s.Resources[0].Balancer = "sticky" },
		"class":    func(s *models.Site) { s.Workloads[0].Class = "paced" },
	} {
		odd := openSite()
		change(odd)
		for _, f := range []Family{FamilyOf(odd), FamilyOf(odd, openSite()), FamilyOf(openSite(), odd, openSite())} {
			if f.Shape != Unknown || promises(f) != [4]bool{} {
				t.Errorf("a new %s gives the shape %d, and promises %v", name, f.Shape, promises(f))
			}
		}
	}
}

// laterResource is what models.Resource may become.
type laterResource struct {
	Name    string
	Quota   float64
	Request *float64
	Calls   [][]string
	Labels  map[string]string
	Scaling struct{ Min, Max int }
	hidden  bool
}

func TestAFieldThatIsNotListedMustBeZero(t *testing.T) {
	if !setsOnly(&laterResource{Name: "cpu"}, "Name") {
		t.Error("a new field counts even where it is not used")
	}
	for _, r := range []laterResource{
		{Quota: 0.5}, {Request: new(0.0)}, {Calls: [][]string{{"db"}}}, {Labels: map[string]string{}}, {Scaling: struct{ Min, Max int }{Max: 3}}, {hidden: true},
	} {
		if setsOnly(&r, "Name") {
			t.Errorf("%+v passes as known", r)
		}
	}
}

// A field that is not listed here must make a site unknown. So this test needs
// no change for a new field of models, only for one that the bounds take on.
func TestOnlyTheStudiedFieldsAreKnown(t *testing.T) {
	studied := map[reflect.Type][]string{
		reflect.TypeFor[models.Site]():  {"Unknown"},
		reflect.TypeFor[models.Price](): {"Fixed", "PerUnit", "PerSpeed", "PerMPL"},
		reflect.TypeFor[models.Resource](): {
			"Speed", "TotalSpeed", "Unpooled", "Eta", "Contention", "Crowding", "Thrashing", "Rates", "Background", "Processor", "SwitchCost", "Price",
			"Replicas", "Quota", "Request", "MaxMPL", "Calls", "Autoscale",
		},
		reflect.TypeFor[models.Workload](): {"Users", "Think", "Jobs", "MaxMPL", "Visits", "Service", "Routing", "Variability", "Match", "PricePerMPL", "Bursts"},
	}
	site := openSite()
	for _, part := range []reflect.Value{
		reflect.ValueOf(site), reflect.ValueOf(&site.Resources[0]), reflect.ValueOf(&site.Resources[0].Price), reflect.ValueOf(&site.Workloads[0]),
	} {
		for field, v := range part.Elem().Fields() {
			if !v.IsZero() || !v.CanSet() {
				continue
			}
			fill(v)
			if got, want := FamilyOf(site).Shape != Unknown, isOneOf(field.Name, studied[part.Elem().Type()]...); got != want {
				t.Errorf("a site with %s of %s is known: %v, want %v", field.Name, part.Elem().Type(), got, want)
			}
			v.SetZero()
		}
	}
}

// fill gives a value that is not zero.
func fill(v reflect.Value) {
	switch v.Kind() {
	case reflect.Bool:
		v.SetBool(true)
	case reflect.String:
		v.SetString("new")
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
	case reflect.Map:
		v.Set(reflect.MakeMap(v.Type()))
	case reflect.Struct:
		fill(v.Field(0))
	default:
		v.Set(reflect.ValueOf(1).Convert(v.Type()))
	}
}

func TestANewFeatureHasNoShape(t *testing.T) {
	if shape := (unknown << 1).shape(); shape != Unknown {
		t.Errorf("its shape is %d", shape)
	}
}

func TestAnUnknownSettingOrMeasureIsNotBounded(t *testing.T) {
	site := openSite()
	f, e := FamilyOf(site), Between(site, site, nil, 0)
	if role := f.Role(at("cpu", "watts")); role != Categorical {
		t.Errorf("a new setting has the role %d", role)
	}
	if u := e.Least(at("cpu", models.Utilization)); u != 5.0/8 {
		t.Errorf("the least utilization is %v, want 5/8", u)
	}
	for _, a := range []models.Address{
		at("cpu", "throttled"), at("web", "p10"), at("", "energy"),
		at("cpu", models.Waiting), at("cpu", models.Response), at("cpu", models.Throughput), // known, but of a workload
	} {
		if f.Covers(a, false) || f.Covers(a, true) || f.PassesMean(a.Field) || e.Least(a) != 0 || !math.IsInf(e.Most(a), 1) {
			t.Errorf("%s is bounded: from %v to %v, or by a corner", a, e.Least(a), e.Most(a))
		}
		if Between(site, site, []Target{{Measure: a, Limit: 1e-9}}, 0).Empty() {
			t.Errorf("a target on %s rules the site out", a)
		}
	}
}
