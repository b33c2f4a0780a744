package configs_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/configs"
)

func TestSamplingAndBusyPeriod(t *testing.T) {
	load := func(sampling, period string) (*configs.Config, error) {
		path := filepath.Join(t.TempDir(), "site.yaml")
		if err := os.WriteFile(path, []byte("measurements: [{file: a.log, sampling: "+sampling+"}]\nbusy_period: "+period+"\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		return configs.Load(path)
	}
	want, _ := calibrate.ParseBusyPeriod("09:00..11:00")
	for _, sampling := range []string{"25%", "0.25", "1/4"} {
		if c, err := load(sampling, "09:00..11:00"); err != nil || c.Measurements[0].Sampling != 0.25 || c.BusyPeriod != want {
			t.Errorf("%s gave %+v, %v", sampling, c, err)
		}
	}
	for _, sampling := range []string{"0", "10", "1/0", "-1%", "some"} {
		if _, err := load(sampling, "auto"); err == nil || !strings.Contains(err.Error(), "site.yaml:1: sampling") {
			t.Errorf("%s gave %v, want an error with its line", sampling, err)
		}
	}
	if _, err := load("1", "lunch"); err == nil || !strings.Contains(err.Error(), `site.yaml:2: "lunch" is no busy period`) {
		t.Errorf("got %v, want an error with its line", err)
	}
}
