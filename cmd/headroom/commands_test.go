package main

import (
	"encoding/json"
	"errors"
	"math"
	"os/exec"
	"regexp"
	"strconv"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"
)

// near checks a number in the JSON on standard output, to a relative tolerance:
//
//	near results/0/measures/web.response 0.25 1e-9
func near(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) != 3 {
		ts.Fatalf("usage: near PATH VALUE TOLERANCE")
	}
	value := json.RawMessage(ts.ReadFile("stdout"))
	for key := range strings.SplitSeq(args[0], "/") {
		var object map[string]json.RawMessage
		var list []json.RawMessage
		if i, err := strconv.Atoi(key); err == nil && json.Unmarshal(value, &list) == nil && i < len(list) {
			value = list[i]
		} else if json.Unmarshal(value, &object) == nil && object[key] != nil {
			value = object[key]
		} else {
			ts.Fatalf("%s: there is no %s", args[0], key)
		}
	}
	got, want, tolerance := number(ts, string(value)), number(ts, args[1]), number(ts, args[2])
	if math.Abs(got-want) > tolerance*math.Abs(want) {
		ts.Fatalf("%s = %g, want %g within %g", args[0], got, want, tolerance)
	}
}

func number(ts *testscript.TestScript, text string) float64 {
	x, err := strconv.ParseFloat(text, 64)
	ts.Check(err)
	return x
}

// status runs a command and checks its exit status:
//
//	status 3 headroom plan
func status(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) < 2 {
		ts.Fatalf("usage: status CODE COMMAND...")
	}
	got := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		got = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit status %d, want %s", got, args[0])
	}
}

// sameLine checks that a file and standard output agree on the first line that matches:
//
//	same-line before.txt '^Change .*'
func sameLine(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) != 2 {
		ts.Fatalf("usage: same-line FILE PATTERN")
	}
	pattern, err := regexp.Compile("(?m)" + args[1])
	ts.Check(err)
	if want, got := pattern.FindString(ts.ReadFile(args[0])), pattern.FindString(ts.ReadFile("stdout")); want == "" || got != want {
		ts.Fatalf("got %q, want %q", got, want)
	}
}
