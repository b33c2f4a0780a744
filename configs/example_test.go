package configs_test

import (
	"context"
	"fmt"
	"log"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/configs"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/planner"
)

// A program loads a site, calibrates it from its logs, and plans.
func Example() {
	ctx := context.Background()
	config, err := configs.Load("shop/headroom.yaml")
	if err != nil {
		log.Fatal(err)
	}
	read, err := ingest.Read(ctx, config.Measurements, ingest.Options{Site: config.Site})
	if err != nil {
		log.Fatal(err)
	}
	fit, err := calibrate.Fit(ctx, config.Site, &read.Observations, calibrate.Options{})
	if err != nil {
		log.Fatal(err)
	}
	plan, err := planner.Search(ctx, fit.Ensemble, config.Question, planner.Options{})
	if err != nil || plan.Best == nil {
		log.Fatal("no plan: ", err)
	}
	fmt.Println(plan.Best.Result.Settings, "costs", plan.Best.Cost)
	// Output: [cpu.count=5] costs 150
}
