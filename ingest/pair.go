package ingest

import (
	"cmp"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
)

// pair puts into a test of one run the mean of the recordings that cannot be joined on
// time, but can only be its own. It returns the other recordings that say what load was run.
func pair(recordings, tests []*frame) (alone []*frame, ds models.Diagnostics) {
	owned := map[*frame][]*frame{}
	for _, recording := range recordings {
		switch test := ownTest(recording, tests, len(recordings) == 1); {
		case test != nil && len(test.rows) == 1:
			owned[test] = append(owned[test], recording)
			ds = append(ds, models.Warnf("unjoined-utilization", "took its mean for the utilization during %s; "+
				"that is right only if it covers that run and little else", pairedWith(recording, test, tests)).From(recording.file.Name))
		case recording.entry.setsLoad():
			alone = append(alone, recording)
		default:
			ds = append(ds, models.Warnf("unjoined-utilization", "passed over, since it takes times on both sides to join utilization with the load; "+
				"record them (iostat -t, vmstat -t, the load test's log of requests), or name each recording after its run, as in wrk-c8 and sar-c8").From(recording.file.Name))
		}
	}
	for _, test := range tests {
		if hosts := putMeans(test, owned[test]); len(hosts) > 1 {
			ds = append(ds, severalHosts(hosts).From(test.file.Name))
		}
	}
	return alone, ds
}

// ownTest is the test that a recording belongs to, or nil: they are the only two, their entries set the same, or they are named alike.
func ownTest(recording *frame, tests []*frame, isOnly bool) *frame {
	untimed := slices.DeleteFunc(slices.Clone(tests), func(f *frame) bool { return !f.rows[0].Time.IsZero() })
	if isOnly && len(untimed) == 1 {
		return untimed[0]
	}
	if alike, _ := runWith(recording.entry.set, untimed); len(recording.entry.set) > 0 && len(alike) == 1 {
		return alike[0]
	}
	if test := namesake(recording, tests); test != nil && (recording.rows[0].Time.IsZero() || test.rows[0].Time.IsZero()) {
		return test
	}
	return nil
}

// namesake is the run that a recording is named after, or nil: the recording's name has all
// that tells that run from the others, as vmstat-t4 and cpu-4 have the 4 of sysbench-t4.
func namesake(recording *frame, runs []*frame) *frame {
	return cmp.Or(namesakeBy(ownName.parts, recording, runs), namesakeBy(ownName.tokens, recording, runs))
}

func namesakeBy(split func(ownName) []string, recording *frame, runs []*frame) (own *frame) {
	holders := map[string]int{}
	for _, run := range runs {
		for _, part := range union(nil, split(run.ownName)...) {
			holders[part]++
		}
	}
	has, most := split(recording.ownName), 0
	for _, run := range runs {
		telling := slices.DeleteFunc(split(run.ownName), func(part string) bool {
			return holders[part] == len(runs) && (len(runs) > 1 || !strings.ContainsAny(part, "0123456789"))
		})
		switch {
		case len(union(has, telling...)) > len(has) || len(telling) < most:
		case len(telling) == most:
			own = nil
		default:
			own, most = run, len(telling)
		}
	}
	return own
}

func pairedWith(recording, test *frame, tests []*frame) string {
	if namesake(recording, tests) == test {
		return "the run that it is named after"
	}
	return test.file.Name
}

// putMeans gives a test's one run the means of its recordings, and lists their hosts.
func putMeans(test *frame, recordings []*frame) (hosts []string) {
	var columns []models.Address
	for _, f := range recordings {
		test.recordings = append(test.recordings, f.file.Name)
		if columns = union(columns, f.columns...); f.host != "" && !f.isTier {
			hosts = union(hosts, f.host)
		}
		test.rows[0].Settings = overlay(test.rows[0].Settings, f.entry.set)
	}
	for _, a := range columns {
		if a.Field == models.Count && len(hosts) > 1 { // without times, nothing shows that the hosts served together
			continue
		}
		var m mean
		for _, f := range recordings {
			for i := range f.rows {
				m.add(value(&f.rows[i], slices.Index(f.columns, a)), cmp.Or(f.rows[i].Duration, 1))
			}
		}
		test.putMissing(&test.rows[0], a, m.value())
	}
	return hosts
}
