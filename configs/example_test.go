package configs_test

import (
	"context"
	"fmt"
	"log"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/configs"
	"github.com/headroom/headroom/planner"
)

// A program loads a site, calibrates it from its logs, and plans, as `headroom plan` does.
func Example() {
	ctx := context.Background()
	config, err := configs.Load("shop/headroom.yaml")
	if err != nil {
		log.Fatal(err)
	}
	study, err := config.Study(ctx, nil, calibrate.Options{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	plan, err := study.Plan(ctx, nil, planner.Question{}, planner.Options{Seed: 1})
	if err != nil || plan.Best == nil {
		log.Fatal("no plan: ", err)
	}
	fmt.Println(plan.Best.Result.Settings, "costs", plan.Best.Cost)
	for _, d := range plan.Diagnostics {
		fmt.Println(d.Severity, d.Code)
	}
	// Output:
	// [cpu.count=6] costs 180
	// note assumed-layout
	// note assumed-clock
	// note busy-load
	// note extrapolation
	// note logged-arrivals
}
