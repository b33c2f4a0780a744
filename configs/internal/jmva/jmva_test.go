package jmva

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/headroom/headroom/models"
)

const twoClasses = `<?xml version="1.0" encoding="ISO-8859-1"?>
<model><parameters>
 <classes><closedclass name="Back office" population="3"/><openclass name="web" rate="0.5"/></classes>
 <stations>
  <delaystation name="desk">
   <servicetimes><servicetime customerclass="Back office">8</servicetime><servicetime customerclass="web">5</servicetime></servicetimes>
   <visits><visit customerclass="Back office">1</visit><visit customerclass="web">0.0</visit></visits>
  </delaystation>
  <listation name="cpu" servers="2">
   <servicetimes><servicetime customerclass="Back office">0.25</servicetime><servicetime customerclass="web">0.5</servicetime></servicetimes>
   <visits><visit customerclass="Back office">4</visit><visit customerclass="web">1</visit></visits>
  </listation>
  <ldstation name="disk" servers="1">
   <servicetimes><servicetimes customerclass="Back office">1.0;0.5;0.25</servicetimes><servicetimes customerclass="web">2;1</servicetimes></servicetimes>
   <visits><visit customerclass="Back office">2</visit><visit customerclass="web">0.25</visit></visits>
  </ldstation>
 </stations>
</parameters><solutions ok="false"/></model>`

func TestRead(t *testing.T) {
	want := &models.Site{
		Resources: []models.Resource{
			{Name: "desk", Kind: models.Delay},
			{Name: "cpu", Kind: models.Processor, Count: 2},
			{Name: "disk", Kind: models.Processor, Count: 1, Rates: []float64{1, 2, 4}},
		},
		Workloads: []models.Workload{
			{Name: "Back office", Class: models.Batch, Jobs: 3,
				Demands: map[string]float64{"desk": 8, "cpu": 1, "disk": 2}, Visits: map[string]float64{"desk": 1, "cpu": 4, "disk": 2}},
			{Name: "web", Class: models.Transaction, Rate: 0.5,
				Demands: map[string]float64{"cpu": 0.5, "disk": 0.5}, Visits: map[string]float64{"cpu": 1, "disk": 0.25}},
		},
	}
	got, err := Read(twoClasses)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestReadRefuses(t *testing.T) {
	for _, c := range []struct{ from, to, says string }{
		{">2;1<", ">2;2<", "one proportion"},
		{`population="3"`, `population="$n"`, "variable"},
		{">8<", ">NaN<", "not a number"},
		{"listation", "priostation", "priorities"},
		{"</model>", "", "XML syntax error"},
	} {
		if _, err := Read(strings.ReplaceAll(twoClasses, c.from, c.to)); err == nil || !strings.Contains(err.Error(), c.says) {
			t.Errorf("with %s: error %v, want one that says %q", c.to, err, c.says)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(twoClasses)
	f.Fuzz(func(t *testing.T, text string) {
		if site, err := Read(text); err == nil && len(site.Unknowns()) > 0 {
			t.Error("a model has no unknowns")
		}
	})
}
