package record

import "testing"

func TestOneCodeDoesNotCrowdOutAnother(t *testing.T) {
	var r Reporter
	for i := range 100 {
		r.Warnf("unknown-column", "column %d", i/2)
	}
	r.Warnf("guessed-unit", "milliseconds")
	if got := r.Diagnostics.Warnings(); len(got) != maxPerCode+1 || got[1] != "column 1" || got[maxPerCode] != "milliseconds" {
		t.Errorf("warnings %q, want %d distinct columns and the unit", got, maxPerCode)
	}
}
