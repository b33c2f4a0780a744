package planner

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/headroom/headroom/models"
)

func TestAmend(t *testing.T) {
	small, large := Machine{Name: "small"}, Machine{Name: "large"}
	on := func(q Question, machines ...Machine) Question { q.Machines = machines; return q }
	stated := func() Question {
		return on(ask("cpu.speed=1,2", "web.p95 <= 1s", "web.p95 >= 1ms", "minimize response"), small, large)
	}
	for name, tt := range map[string]struct{ over, want Question }{
		"nothing": {Question{}, stated()},
		"the same address, however spelt": {
			ask("CPU.speed=3,4", "p95 <= 2s"), on(ask("CPU.speed=3,4", "web.p95 >= 1ms", "p95 <= 2s", "minimize response"), small, large),
		},
		"a machine": {ask("machine=LARGE"), on(stated(), large)},
		"only load": {ask("rate=1..9"), ask("rate=1..9", "web.p95 <= 1s", "web.p95 >= 1ms")},
		"only load on a machine": {
			ask("rate=1..9", "machine=small"), on(ask("rate=1..9", "web.p95 <= 1s", "web.p95 >= 1ms"), small),
		},
		"load within a budget": {
			ask("rate=1..9", "cost <= 5", "maximize throughput"),
			on(ask("cpu.speed=1,2", "rate=1..9", "web.p95 <= 1s", "web.p95 >= 1ms", "cost <= 5", "maximize throughput"), small, large),
		},
	} {
		q := stated()
		if diff := cmp.Diff(tt.want, must(q.Amend(webSite(1), tt.over)), cmpopts.EquateEmpty()) + cmp.Diff(stated(), q); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestAmendLosesNoPart(t *testing.T) {
	full := ask("cpu.count=1..4", "response <= 1s", "minimize response", "sale: rate=x2")
	full.Machines, full.Balance, full.Fixed = []Machine{{Name: "m"}}, [][]string{{"a", "b"}}, []models.Address{{Field: models.Rate}}
	full.Confidence, full.Growth, full.AnyLoad, full.Replay = 0.9, &Growth{0.1, "month", 3}, true, true
	for field, v := range reflect.ValueOf(full).Fields() {
		if v.IsZero() {
			t.Errorf("%s is not tested", field.Name)
		}
	}
	if diff := cmp.Diff(full, must(full.Amend(webSite(1), Question{}))) + cmp.Diff(full, must(Question{}.Amend(webSite(1), full))); diff != "" {
		t.Error(diff)
	}
}

func TestBadAmendments(t *testing.T) {
	for want, q := range map[string]Question{"no catalogue": {}, `unknown machine "huge"`: {Machines: []Machine{{Name: "small"}}}} {
		if _, err := q.Amend(webSite(1), ask("machine=small,huge")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one that says %q", err, want)
		}
	}
	both := ask("web.rate=1..9")
	both.Fixed = []models.Address{{Field: models.Rate}}
	_, err := Question{}.Amend(webSite(1), both)
	if fault, ok := errors.AsType[*models.FieldError](err); !ok || fault.Address != both.Fixed[0] {
		t.Errorf("a rate that is given and searched gives %v", err)
	}
}

func TestTodayIsPriced(t *testing.T) {
	listed, unlisted, unlimited := ask("response <= 1s"), ask("response <= 1s"), webSite(1)
	listed.Machines, unlisted.Machines = []Machine{{"one", 5, settings("cpu.count=1")}}, []Machine{{"two", 9, settings("cpu.count=2")}}
	unlimited.Workloads[0].PricePerMPL = 1
	if !planFor(t, webSite(1), listed).TodayIsPriced() || planFor(t, webSite(1), unlisted).TodayIsPriced() || planFor(t, unlimited, listed).TodayIsPriced() {
		t.Error("only a listed machine with a limit on its priced memory has a price")
	}
}
