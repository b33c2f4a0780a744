package models

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// awkwardSite has names that hold dots and spaces, or are those of fields.
func awkwardSite() *Site {
	return &Site{
		Resources: []Resource{
			{Name: "DB.cpu", Kind: Processor, Count: 4, Speed: 2, Price: Price{Fixed: 5, PerUnit: 10, PerSpeed: 3}},
			{Name: "queue", Kind: Channel},
			{Name: "auth.service", Kind: Lock, Processor: "DB.cpu"},
		},
		Workloads: []Workload{
			{Name: "My web", Class: Transaction, Rate: 10, MaxMPL: 8, PricePerMPL: 2, Demands: map[string]float64{"DB.cpu": 0.1}},
		},
	}
}

func TestResolve(t *testing.T) {
	for text, want := range map[string]Address{
		"db.CPU.Count":          {"DB.cpu", Count, ""},
		"db.cpu.cost.per_unit":  {"DB.cpu", CostPerUnit, ""},
		"my web.demands.db.cpu": {"My web", Demands, "DB.cpu"},
		"demands.queue":         {"My web", Demands, "queue"},
		"queue.queue":           {"queue", Queue, ""},
		"auth.service.count":    {"auth.service", Count, ""},
		"service.queue":         {"My web", Service, "queue"},
		"p95":                   {"My web", P95, ""},
		"throughput":            {"", Throughput, ""},
	} {
		a, err := ParseAddress(text)
		if err == nil {
			a, err = awkwardSite().Resolve(a)
		}
		if err != nil || a != want {
			t.Errorf("%q = %#v, %v; want %#v", text, a, err, want)
		}
	}
}

func TestEveryAddressOfASiteReadsBack(t *testing.T) {
	site := awkwardSite()
	for _, want := range site.Addresses() {
		a, err := ParseAddress(want.String())
		if err == nil {
			a, err = site.Resolve(a)
		}
		if err != nil || a != want {
			t.Errorf("%s reads back as %#v, %v", want, a, err)
		}
	}
}

func withText(site *Site, assignments ...string) (*Site, error) {
	var settings []Setting
	for _, assignment := range assignments {
		address, value, _ := strings.Cut(assignment, "=")
		s, err := ParseSetting(address, value)
		if err != nil {
			return nil, err
		}
		settings = append(settings, s)
	}
	return site.With(settings...)
}

func TestWithChangesACopy(t *testing.T) {
	site := awkwardSite()
	got, err := withText(site, "rate=x3", "db.cpu.count=minus 1", "db.cpu.total_speed=6", "demands.db.cpu=plus 400ms",
		"auth.service.strategy=SPIN", "queue.pooled=no", "max_mpl=x1.3")
	if err != nil {
		t.Fatal(err)
	}
	want := awkwardSite()
	want.Resources[0].Count, want.Resources[0].Speed, want.Resources[0].TotalSpeed = 3, 0, 6
	want.Resources[1].Unpooled, want.Resources[2].Strategy = true, Spin
	want.Workloads[0].Rate, want.Workloads[0].MaxMPL, want.Workloads[0].Demands["DB.cpu"] = 30, 10, 0.5
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff(awkwardSite(), site); diff != "" {
		t.Error("the original changed:", diff)
	}
}

func TestWithRefuses(t *testing.T) {
	for assignment, says := range map[string]string{
		"queue.cuont=2":           `did you mean "queue.count"`,
		"qeueu.count=2":           `did you mean "queue"`,
		"count=2":                 "say which resource",
		"web.p99.9=1":             "the percentiles are",
		"queue.rate=2":            "belongs to a workload",
		"queue.count=minus 1":     "at least 1",
		"queue.utilization=50%":   "is a measure",
		"queue.strategy=wait":     "locks only",
		"think=1s":                "with users",
		"auth.service.strategy=x": "switch, wait, spin",
		"rate=x-1":                "not a factor",
		"db.cpu.eta=120%":         "at most 1",
	} {
		if _, err := withText(awkwardSite(), assignment); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%s: error %v, want one that says %q", assignment, err, says)
		}
	}
}

func TestSettingOneUnknownLeavesTheOthers(t *testing.T) {
	site := awkwardSite()
	site.Workloads[0].Demands = nil
	changed, err := withText(site, "demands.queue=1ms")
	if err != nil {
		t.Fatal(err)
	}
	want := []Address{{"My web", Demands, "DB.cpu"}, {"My web", Demands, "auth.service"}}
	if diff := cmp.Diff(want, changed.Unknowns()); diff != "" {
		t.Error(diff)
	}
}

func TestCost(t *testing.T) {
	if got, want := awkwardSite().Cost(), 5+4*10+4*2*3+8*2.0; got != want {
		t.Errorf("cost = %v, want %v", got, want)
	}
}

func TestRangeValues(t *testing.T) {
	for text, want := range map[string][]float64{
		"count=1..4":         {1, 2, 3, 4},
		"count=[1, 2,8]":     {1, 2, 8},
		"users=1..64:x4":     {1, 4, 16, 64},
		"count=1..4:x1.3":    {1, 2, 3, 4},
		"speed=0.1..0.4:0.1": {0.1, 0.2, 0.3, 0.4},
		"think=10..30ms:10":  {0.01, 0.02, 0.03},
		"speed=1..3":         {1, 2, 3},
		"speed=0.5..1":       {0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1},
		"rate=5..5":          {5},
	} {
		address, span, _ := strings.Cut(text, "=")
		r, err := ParseRange(address, span)
		if err != nil {
			t.Fatal(err)
		}
		values, err := r.Values()
		var got []float64
		for _, v := range values {
			got = append(got, v.Number)
		}
		if err != nil || !cmp.Equal(got, want) {
			t.Errorf("%s = %v, %v; want %v", text, got, err, want)
		}
	}
}

func TestRangeRefuses(t *testing.T) {
	for text, says := range map[string]string{
		"count=8..1": "backward", "count=1..8:0": "positive", "count=1..8:x1": "above 1", "rate=0..8:x2": "above 0",
		"strategy=wait..spin": "list them", "rate=1..1e12": "limit", "count=1..8:0.5": "whole",
	} {
		address, span, _ := strings.Cut(text, "=")
		r, err := ParseRange(address, span)
		if err == nil {
			_, err = r.Values()
		}
		if err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%s: error %v, want one that says %q", text, err, says)
		}
	}
}
