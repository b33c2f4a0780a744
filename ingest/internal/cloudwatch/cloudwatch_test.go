package cloudwatch

import (
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
	"github.com/headroom/headroom/ingest/internal/record"
)

func cases() []readertest.Case {
	statistics := func(label, unit, first, second string) string {
		return `{"Label": "` + label + `", "Datapoints": [
			{"Timestamp": "2024-03-25T10:05:00+00:00", ` + second + `, "Unit": "` + unit + `"},
			{"Timestamp": "2024-03-25T10:00:00Z", ` + first + `, "Unit": "` + unit + `"}]}` + "\n"
	}
	result := func(label, status, minutes, values string) string {
		stamps := ""
		for _, minute := range minutes {
			stamps += `,"2024-03-25T10:0` + string(minute) + `:00Z"`
		}
		return `{"Id": "m", "Label": "` + label + `", "StatusCode": "` + status + `", "Timestamps": [` + stamps[1:] + `], "Values": [` + values + `]}`
	}
	data := func(results string) string { return `{"MetricDataResults": [` + results + `]}` }
	return []readertest.Case{{
		Name: "percentages under 1, out of order, stamped at their starts",
		Text: statistics("CPUUtilization", "Percent", `"Average": 0.5, "Maximum": 90`, `"Average": 0.75, "Maximum": 80`),
		Want: "2024-03-25 10:05:00Z for 300 cpu 0.005\n2024-03-25 10:10:00Z for 300 cpu 0.0075",
	}, {
		Name:  "a maximum is no mean",
		Text:  statistics("CPUUtilization", "Percent", `"Maximum": 90`, `"Maximum": 80`),
		Fails: "ask for Average",
	}, {
		Name: "appended replies",
		Text: statistics("RequestCount", "Count", `"Sum": 3000, "Average": 1`, `"Sum": 6000, "Average": 1`) +
			statistics("Latency", "Milliseconds", `"Average": 20, "ExtendedStatistics": {"p95": 50}`, `"Average": 30`),
		Want: "row 10:05:00 for 300 throughput 10 response 0.02 p95 0.05\nrow 10:10:00 for 300 throughput 20 response 0.03",
	}, {
		Name: "pages, newest first, with a gap",
		Text: data(result("CPUUtilization", "PartialData", "4", "40") + "," + result("RequestCount", "Complete", "410", "600, 120, 60") + "," +
			result("CPUUtilization", "Complete", "10", "20, 10")),
		Hints: record.Hints{Address: "db.utilization"},
		Want: `row 10:01:00 for 60 db.utilization 0.1 throughput 1
			row 10:02:00 for 60 db.utilization 0.2 throughput 2
			row 10:05:00 for 60 db.utilization 0.4 throughput 10`,
		Notes: "assumed-layout: Average",
	}, {
		Name:  "incomplete",
		Text:  data(result("TargetResponseTime", "PartialData", "10", "0.2, 0.1")),
		Want:  "row 10:01:00 for 60 response 0.1\nrow 10:02:00 for 60 response 0.2",
		Warns: "partial-data: other pages",
	}, {
		Name:  "a metric of the user's",
		Text:  data(result("Orders", "Complete", "10", "120, 60")),
		Warns: `unmatched-resource: "Orders"`,
	}, {
		Name:  "the same with an address",
		Text:  data(result("Orders", "Complete", "10", "120, 60")),
		Hints: record.Hints{Address: "throughput"},
		Want:  "row 10:01:00 for 60 throughput 1\nrow 10:02:00 for 60 throughput 2",
		Warns: "guessed-unit: Sum",
	}, {
		Name:  "the average of a count",
		Text:  data(result("RequestCount", "Complete", "10", "1, 1")),
		Fails: "ask for Sum",
	}, {
		Name:  "two periods",
		Text:  data(result("CPUUtilization", "Complete", "50", "20, 10") + "," + result("RequestCount", "Complete", "10", "120, 60")),
		Fails: "different periods",
	}, {
		Name:  "no data",
		Text:  `{"Label": "CPUUtilization", "Datapoints": []}`,
		Warns: "no-measurements: no values",
	}, {
		Name:  "cut short",
		Text:  statistics("Latency", "Seconds", `"Average": 1`, `"Average": 1`) + `{"Label": "CPU`,
		Fails: "line 4: the JSON that starts here is damaged",
	}}
}

func TestRead(t *testing.T) { readertest.Run(t, Format(), cases()) }

func FuzzRead(f *testing.F) { readertest.Fuzz(f, Format(), cases()) }
