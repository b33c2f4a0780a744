package ingest_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// recorded is sar's output for a host, from a minute after nine. Its disk is a tenth as busy as its processors.
func recorded(t *testing.T, host string, cores, from int, percents ...float64) ingest.Source {
	cpu := fmt.Sprintf("Linux 6.1.0 (%s) \t2026-03-10 \t_x86_64_\t(%d CPU)\n\n09:%02d:00 CPU %%user %%nice %%system %%iowait %%steal %%idle\n", host, cores, from)
	disk := fmt.Sprintf("\n09:%02d:00 DEV tps %%util\n", from)
	for i, busy := range percents {
		cpu += fmt.Sprintf("09:%02d:00 all %.2f 0.00 0.00 0.00 0.00 %.2f\n", from+i+1, busy, 100-busy)
		disk += fmt.Sprintf("09:%02d:00 sda 1.00 %.2f\n", from+i+1, busy/10)
	}
	source := file(t, host+".txt", cpu+disk)
	source.Zone = "UTC"
	return source
}

func twoMinutes(t *testing.T) ingest.Source {
	return file(t, "load.csv", "time,shop.throughput\n2026-03-10T09:01:00Z,10\n2026-03-10T09:02:00Z,20\n")
}

// firstRow spells the settings and the utilizations of processors.
func firstRow(r *ingest.Reading) string {
	var cells []string
	for _, s := range r.Observations.Rows[0].Settings {
		if !strings.Contains(s.Address.Owner, "sda") {
			cells = append(cells, s.String())
		}
	}
	for i, a := range r.Observations.Measures {
		if a.Field == models.Utilization && !strings.Contains(a.Owner, "sda") {
			cells = append(cells, fmt.Sprintf("%s=%.3g", a.Owner, r.Observations.Rows[0].Values[i]))
		}
	}
	slices.Sort(cells)
	return strings.Join(cells, " ")
}

func TestHostsBecomeReplicasAndTiers(t *testing.T) {
	hosts := []ingest.Source{recorded(t, "web1", 2, 0, 30, 40), recorded(t, "web2", 2, 0, 34, 44), recorded(t, "web3", 2, 1, 42), recorded(t, "db1", 4, 0, 60, 80)}
	for _, sources := range [][]ingest.Source{append(slices.Clip(hosts), twoMinutes(t)), hosts} {
		r := read(t, nil, sources...)
		wantColumn(t, r, "web.replicas", 2, 3)
		wantColumn(t, r, "web.count", 2, 2)
		wantColumn(t, r, "web.utilization", 0.32, 0.42)
		wantColumn(t, r, "db.utilization", 0.6, 0.8)
		wantColumn(t, r, "db.count", 4, 4)
		wantColumn(t, r, "web-sda.utilization", 0.032, 0.042)
		wantColumn(t, r, "db-sda.utilization", 0.06, 0.08)
		wantNote(t, r, "assumed-layout", "db (db1), web (web1, web2, web3)")
		if said := fmt.Sprint(r.Diagnostics); strings.Contains(said, "replicas of") || strings.Contains(said, "pooled") {
			t.Error(said)
		}
	}
}

func TestTiersAreNamedWithoutTheirNumbers(t *testing.T) {
	for hosts, name := range map[string]string{
		"web-01.example.com web-02.example.com": "web", "APP01 app2": "app", "k8s-node1 k8s-node2": "k8s-node", "api1-prod api2-prod": "api-prod",
		"db db2": "db", "ip-10-0-1-23 ip-10-0-2-7": "ip", "192.0.2.1 192.0.2.2": "host", "shop1 shop2": "shop-hosts", "machine1 machine2": "machine-hosts",
	} {
		a, b, _ := strings.Cut(hosts, " ")
		r := read(t, nil, recorded(t, a, 2, 0, 30, 40), recorded(t, b, 2, 0, 30, 40), twoMinutes(t))
		if got, want := firstRow(r), fmt.Sprintf("%s.count=2 %[1]s.replicas=2 %[1]s=0.3", name); got != want {
			t.Errorf("%s are %s, want %s", hosts, got, want)
		}
	}
}

func TestHostsFollowTheSite(t *testing.T) {
	type processors = []models.Resource
	const pool = "cpu.count=8 cpu=0.45"
	for _, c := range []struct {
		resources processors
		want      string
		isPooled  bool
	}{
		{processors{{Name: "cpu"}}, pool, true},
		{processors{{Name: "cpu"}, {Name: "db"}}, pool, true},
		{processors{{Name: "app"}}, "app.count=8 app=0.45", true},
		{processors{{Name: "web"}, {Name: "db"}}, "db.count=4 db=0.6 web.count=2 web.replicas=2 web=0.3", false},
		{processors{{Name: "web", Count: 4}, {Name: "db"}}, "db.count=4 db=0.6 web.count=4 web=0.3", true},
		{processors{{Name: "web", Count: 4, Replicas: 2}, {Name: "db"}}, "db.count=4 db=0.6 web.count=2 web.replicas=2 web=0.3", false},
	} {
		site := openSite(models.Workload{Name: "shop"})
		site.Resources = c.resources
		for i := range site.Resources {
			site.Resources[i].Kind = models.Processor
		}
		r := read(t, site, recorded(t, "web1", 2, 0, 30, 40), recorded(t, "web2", 2, 0, 30, 40), recorded(t, "db1", 4, 0, 60, 80), twoMinutes(t))
		if got := firstRow(r); got != c.want || strings.Contains(fmt.Sprint(r.Warnings), "pooled the hosts") != c.isPooled {
			t.Errorf("%+v: %s with %q, want %s", c.resources, got, r.Warnings, c.want)
		}
	}
}

func TestHostsThatFollowEachOtherAreOneProcessor(t *testing.T) {
	r := read(t, nil, recorded(t, "old", 2, 0, 30), recorded(t, "new", 4, 1, 20), twoMinutes(t))
	wantColumn(t, r, "cpu.count", 2, 4)
	wantColumn(t, r, "cpu.utilization", 0.3, 0.2)
}

func TestUnequalReplicas(t *testing.T) {
	r := read(t, nil, recorded(t, "db1", 2, 0, 80, 80), recorded(t, "db2", 2, 0, 4, 4), twoMinutes(t))
	wantWarning(t, r, "uneven-replicas", "db1 was 80% busy against a mean of 42%")

	r = read(t, nil, recorded(t, "web1", 2, 0, 30, 30), recorded(t, "web2", 4, 0, 30, 30), recorded(t, "web3", 4, 0, 30, 30), twoMinutes(t))
	wantWarning(t, r, "uneven-replicas", "numbers of processors")
	if got, want := firstRow(r), "web.count=3 web.replicas=3 web=0.333"; got != want { // 3 of the 10 cores are busy
		t.Errorf("got %s, want %s", got, want)
	}
}
