package planner_test

import (
	"context"
	"fmt"
	"log"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

func ExampleSearch() {
	site := &models.Site{
		Resources: []models.Resource{{Name: "cpu", Kind: models.Processor, Price: models.Price{PerUnit: 30}}},
		Workloads: []models.Workload{{Name: "web", Class: models.Transaction, Rate: 50, Demands: map[string]float64{"cpu": 0.1}}},
	}
	question := planner.Question{
		Search:  []models.Range{{Address: models.Address{Owner: "cpu", Field: models.Count}, From: 1, To: 64}},
		Targets: []planner.Target{{Measure: models.Address{Field: models.Response}, Limit: 0.12}},
	}
	plan, err := planner.Search(context.Background(), &models.Ensemble{Site: site}, question, planner.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(plan.Best.Result.Settings, "costs", plan.Best.Cost)
	fmt.Println(plan.Cheaper.Result.Settings, "misses", plan.Binding.Target)
	// Output:
	// [cpu.count=7] costs 210
	// [cpu.count=6] misses response <= 120 ms
}
