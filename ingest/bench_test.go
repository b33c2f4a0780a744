package ingest_test

import (
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/headroom/headroom/ingest"
)

// BenchmarkLongTable reads 200,000 rows with users, against encoding/csv splitting them.
func BenchmarkLongTable(b *testing.B) {
	for name, layout := range map[string][2]string{
		"native":   {"users,throughput,response", "%[1]d,%.2[2]f,%.5[3]f"},
		"labelled": {"time,concurrency,rps,latency_s,host,sample", "%[4]d,%[1]d,%.2[2]f,%.5[3]f,web,%[4]d"},
	} {
		var text strings.Builder
		text.WriteString(layout[0] + "\n")
		for i := range 200_000 {
			users := 1 + i/1000
			response := 0.02 + 0.001*float64(users) + 1e-5*float64(i%97)
			fmt.Fprintf(&text, layout[1]+"\n", users, float64(users)/response, response, 1_700_000_000+10*i)
		}
		path := filepath.Join(b.TempDir(), "runs.csv")
		if err := os.WriteFile(path, []byte(text.String()), 0o600); err != nil {
			b.Fatal(err)
		}
		b.Run(name, func(b *testing.B) {
			start := time.Now()
			if _, err := csv.NewReader(strings.NewReader(text.String())).ReadAll(); err != nil {
				b.Fatal(err)
			}
			peer := time.Since(start)
			for b.Loop() {
				if _, err := ingest.Read(b.Context(), []ingest.Source{{Path: path}}, ingest.Options{}); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(peer), "x-csv")
		})
	}
}
