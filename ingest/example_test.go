package ingest_test

import (
	"context"
	"fmt"
	"strings"

	"github.com/headroom/headroom/ingest"
)

func ExampleRead() {
	const table = "Threads;TPS;Latency (ms)\n1;98,5;10,1\n8;612,0;13,0\n"
	reading, err := ingest.Read(context.Background(), []ingest.Source{{Path: "-"}}, ingest.Options{Stdin: strings.NewReader(table)})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(reading.Observations.Measures)
	for _, run := range reading.Observations.Rows {
		fmt.Printf("%v %.4g\n", run.Settings, run.Values)
	}
	// Output:
	// [throughput response]
	// [users=1] [98.5 0.0101]
	// [users=8] [612 0.013]
}
