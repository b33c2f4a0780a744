package ingest

import (
	"fmt"
	"testing"
)

func TestLoadInName(t *testing.T) {
	for want, names := range map[string][]string{
		"users 64":   {"c64", "wrk_t4_c64", "vus-64", "users_64_run2", "64users/out", "64_clients", "threads8-conns64", "c8/hey-c064", "2026-03-01_c64", "c5.large/u64"},
		"users 2000": {"2k_users", "c2k"},
		"rate 100":   {"rps100", "100qps", "rate=100"},
		" 0":         {"result", "run3", "ec2", "c5.xlarge", "v1.2", "abc64", "2026-03-01", "rfc822"},
	} {
		for _, name := range names {
			if field, load := loadInName(name); fmt.Sprint(field, " ", load) != want {
				t.Errorf("%q gives %s %v, want %s", name, field, load, want)
			}
		}
	}
}
