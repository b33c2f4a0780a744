package loadtest

import (
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

func TestProgressOfALongRun(t *testing.T) {
	var p Progress
	for i := range 8192 {
		p.Add(float64(100 - i/4096*60))
	}
	var out record.File
	if p.Check(&out); len(out.Diagnostics) != 1 {
		t.Errorf("diagnostics are %q, want one", out.Diagnostics)
	}
	readertest.WantDiagnostic(t, out.Diagnostics, "unsteady-run: 100/s in the first half and 40/s", models.Warning)
}
