package cli

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/headroom/headroom/models"
)

func TestCompletionOffersEverySettingWhereItApplies(t *testing.T) {
	path := filepath.Join(t.TempDir(), "site.yaml")
	err := os.WriteFile(path, []byte(`
resources: [{name: cpu, kind: processor}, {name: latch, kind: lock}, {name: net, kind: delay}]
workloads: [{name: web, rate: 1}, {name: clerks, users: 2, service: {cpu: 1}, routing: {start: {cpu: 1}}}]
`), 0o600)
	if err != nil {
		t.Fatal(err)
	}
	var out, stderr strings.Builder
	Run([]string{"__complete", "predict", path, "--set", ""}, nil, &out, &stderr)
	offers := strings.Fields(out.String())
	for _, f := range models.SettingFields() {
		if !slices.ContainsFunc(offers, func(offer string) bool {
			a, err := models.ParseAddress(strings.TrimSuffix(offer, "="))
			return err == nil && a.Field == f
		}) {
			t.Errorf("%s is not offered among %v", f, offers)
		}
	}
	for _, idle := range []string{"cpu.strategy=", "net.contention=", "web.think=", "clerks.demands.cpu=", "web.p95="} {
		if slices.Contains(offers, idle) {
			t.Errorf("%s is offered", idle)
		}
	}
}
