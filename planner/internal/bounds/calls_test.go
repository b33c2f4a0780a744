package bounds

import (
	"math"
	"testing"

	"github.com/headroom/headroom/models"
)

func TestOnlyTheLongestOfCallsSideBySideCounts(t *testing.T) {
	site := &models.Site{Resources: []models.Resource{
		{Name: "web", Kind: models.Processor, Calls: [][]string{{"stock", "price"}, {"pool"}}},
		{Name: "stock", Kind: models.Processor, Calls: [][]string{{"db"}}},
		{Name: "price", Kind: models.Processor, Calls: [][]string{{"DB"}}},
		{Name: "db", Kind: models.Processor},
		{Name: "latch", Kind: models.Lock, Processor: "price"},
		{Name: "pool", Kind: models.Delay, MaxMPL: 2, Calls: [][]string{{"mail"}}},
		{Name: "mail", Kind: models.Delay},
	}}
	w := &models.Workload{
		Demands: map[string]float64{"web": 1, "stock": 4, "price": 2, "db": 8, "latch": 1, "pool": 0, "mail": 16},
		Visits:  map[string]float64{"stock": 3},
	}
	// Stock makes three quarters of the calls to db, and takes 4 + 6. Price takes 2 + 1 + 2.
	if got := Service(site, w); math.Abs(got-(1+10+16)) > 1e-12 {
		t.Errorf("the least response is %v, want 27", got)
	}
}

func TestServicesPromiseOnlyTheOperationalLaws(t *testing.T) {
	site := openSite()
	site.Resources[0].Replicas, site.Resources[0].Quota = 4, 2.5
	f := FamilyOf(site)
	if f.Shape != Erratic || promises(f) != [4]bool{true} || f.Role(at("cpu", models.Quota)) != Unordered {
		t.Errorf("the shape is %d, and it promises %v", f.Shape, promises(f))
	}
	if u := Between(site, site, nil, 0).Least(at("cpu", models.Utilization)); u != 0.5 {
		t.Errorf("the least utilization is %v, want 5 cores of 10", u)
	}
}
