package loadtest

import (
	"strings"
	"testing"

	"github.com/headroom/headroom/ingest/internal/record"
)

func TestProgressOfALongRun(t *testing.T) {
	var p Progress
	for i := range 8192 {
		p.Add(float64(100 - i/4096*60))
	}
	var out record.File
	if p.Check(&out); len(out.Warnings) != 1 || !strings.Contains(out.Warnings[0], "100/s in the first half and 40/s") {
		t.Errorf("warnings are %q", out.Warnings)
	}
}
