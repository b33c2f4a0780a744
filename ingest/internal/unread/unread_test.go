package unread

import (
	"strings"
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
)

func otherCases() []readertest.Case {
	return []readertest.Case{
		{Fails: "docker stats", Text: "CONTAINER ID   NAME   CPU %     MEM USAGE / LIMIT   MEM %\n0123456789ab   shop   150.20%   1GiB / 2GiB   50.00%\n"},
		{Fails: "docker stats", Text: `{"CPUPerc":"150.20%","Name":"shop"}` + "\n"},
		{Fails: "kubectl top", Text: "NAME     CPU(cores)   MEMORY(bytes)\nshop-1   250m         300Mi\n"},
		{Fails: "fio", Text: "read: (g=0): rw=randread, bs=4096B, ioengine=libaio, iodepth=8\n"},
		{Fails: "fio", Text: `{"fio version" : "fio-3.33", "jobs" : []}`},
		{Fails: "Gatling's binary log; save what Gatling prints", Text: "\x00\x00\x00\x00\x063.13.5\x00\x00\x00\x00\x0bshop.Browse"},
		{Fails: "vegeta report", Text: "\xff\x96\x7f\x03\x01\x01\x06Result\x01\xff\x80\x00\x01\x0c\x01\x07Latency"},
		{Fails: "vegeta report", Text: "1711360800000000000,200,2000000,0,12,,,,0,GET,http://shop/,\n"},
		{Fails: "ab -e", Text: "Percentage served,Time in ms\n0,20.3\n"},
		{Fails: "get-metric-data", Text: "Id,m1\nStatusCode,Complete\nMessages,\nFull label,CPUUtilization\n"},
		{Fails: "#Fields", Text: strings.Repeat("2024-03-25 10:00:00 192.0.2.1 GET /cart - 443 - 192.0.2.9 curl/8.5 - 200 0 0 46\n", 2)},
		{Fails: "/api/v2", Text: `[{"traceId":"1","id":"1","annotations":[],"binaryAnnotations":[]}]`},
		{Fails: "console exporter", Text: "{\n  \"name\": \"GET /\",\n  \"context\": {\n    \"trace_id\": \"0x1f\"\n  }\n}\n"},
		{Fails: "debug exporter", Text: "2026-03-10T09:00:00.000Z\tinfo\tResourceSpans #0\n"},
		{Fails: "BusyBox", Text: "CPU:   2% usr   1% sys   0% nic  96% idle\n"},
	}
}

func TestOthers(t *testing.T) { readertest.Run(t, Others(), otherCases()) }

func TestPidstat(t *testing.T) {
	const pidstat = "Linux 6.1.0 (shop) 03/25/24 _x86_64_ (4 CPU)\n\n10:00:00      UID       PID    %usr %system    %CPU   CPU  Command\n"
	readertest.Run(t, Pidstat(), []readertest.Case{{Text: pidstat, Fails: "pidstat; its percentages are of one core"}})
	if Pidstat().Detect(pidstat + "10:00:00 CPU %user %idle\n") {
		t.Error("refused a file that has sar's table too")
	}
}

func FuzzOthers(f *testing.F) { readertest.Fuzz(f, Others(), otherCases()) }
