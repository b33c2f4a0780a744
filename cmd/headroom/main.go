// Headroom is a capacity planner. It calibrates a queueing model from
// measurements and finds the cheapest configuration that meets a site's targets.
package main

import (
	"os"

	"github.com/headroom/headroom/cmd/internal/cli"
)

func main() { os.Exit(cli.Run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }
