package top

import (
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
)

func cases() []readertest.Case {
	frame := func(time, processors string) string {
		return "top - " + time + " up 2 days,  1:02,  1 user,  load average: 0.50, 0.40, 0.30\nTasks:  90 total\n" + processors +
			"\nMiB Mem :   1000.0 total\n\n    PID USER  %CPU COMMAND\n     12 shop 190.0 serve\n"
	}
	const (
		busy = "%Cpu(s): 30.0 us, 10.0 sy,  2.0 ni, 50.0 id,  5.0 wa,  0.0 hi,  1.0 si,  2.0 st"
		idle = "%Cpu(s):  0.0 us,  0.0 sy,  0.0 ni,100.0 id,  0.0 wa,  0.0 hi,  0.0 si,  0.0 st"
		pair = "%Cpu0  :100.0 us,  0.0 sy,  0.0 ni,  0.0 id,  0.0 wa,  0.0 hi,  0.0 si,  0.0 st     %Cpu1  : 20.0 us,  0.0 sy,  0.0 ni, 80.0 id,  0.0 wa,  0.0 hi,  0.0 si,  0.0 st"
	)
	return []readertest.Case{{
		Name:  "through midnight",
		Text:  frame("23:59:45", idle) + "\n" + frame("23:59:55", busy) + "\n" + frame("00:00:05", idle),
		Want:  "day 1 23:59:55 for 10 cpu 0.43\nday 2 00:00:05 for 10 cpu 0",
		Notes: "rows-left-out: first report",
	}, {
		Name: "an old release, and a German one",
		Text: frame("10:00:00", idle) + "\n" + frame("10:00:03", "Cpu(s): 25.0%us,  5.0%sy,  0.0%ni, 70.0%id,  0.0%wa,  0.0%hi,  0.0%si") + "\n" +
			frame("10:00:06", "%CPU(s): 12,5 be,  7,5 sy,  0,0 ni, 80,0 un,  0,0 wa,  0,0 hi,  0,0 si,  0,0 st"),
		Want: "day 1 10:00:03 for 3 cpu 0.3\nday 1 10:00:06 for 3 cpu 0.2",
	}, {
		Name: "single processors",
		Text: frame("10:00:00", pair) + "\n" + frame("10:00:05", pair),
		Want: "day 1 10:00:05 for 5 cpu 0.6 of 2",
	}, {
		Name:  "a loop of top -n 1 has only first frames",
		Text:  frame("10:00:00", busy) + frame("10:00:05", busy) + frame("10:00:10", busy),
		Warns: "no-measurements: top -b -d 10",
	}, {
		Name:  "filtered",
		Text:  idle + "\n" + busy + "\n" + idle + "\n",
		Want:  "untimed cpu 0.43\nuntimed cpu 0",
		Notes: "limited-recording: first line of each frame",
	}}
}

func TestRead(t *testing.T) { readertest.Run(t, Format(), cases()) }

func FuzzRead(f *testing.F) { readertest.Fuzz(f, Format(), cases()) }
