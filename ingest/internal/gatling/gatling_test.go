package gatling

import (
	"strings"
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
)

func logCases() []readertest.Case {
	tabs := strings.NewReplacer("|", "\t", "@", "1711360800").Replace
	return []readertest.Case{{
		Name: "3.4 and later",
		Text: tabs(`ASSERTION|AAEC
RUN|shop.Browse|browse|@000| |3.9.5
USER|buyer|START|@000
USER|buyer|START|@000
USER|buyer|START|@000
USER|buyer|END|@001
REQUEST|checkout|cart|@100|@120|OK| 
REQUEST||OK|@100|@140|OK| 
REQUEST||pay|@100|@900|KO|status.find.is(200), but actually found 500
GROUP|checkout|@100|@120|20|OK
ERROR|no attribute named id|@900
REQUEST||cart|@100|17113
`),
		Want:  "requests users 2 good 2 failed 1 response 0.03\nskipped 1 from line 12",
		Notes: "rows-left-out: groups",
	}, {
		Name: "2.3, with a scenario and a user",
		Text: tabs("RUN|shop.Browse||browse|@000|null|2.0\nUSER|buyer|1|START|@000|@000\nREQUEST|buyer|1||cart|@100|@120|OK\n"),
		Want: "requests users 1 good 1 response 0.02",
	}, {
		Name: "2.1, with four times",
		Text: tabs("shop.Browse|browse|RUN|@000| |2.0\nbuyer|7-0|USER|START|@000|0\nbuyer|7-0|REQUEST||cart|@100|@101|@140|@150|OK| \n"),
		Want: "requests users 1 good 1 response 0.05",
	}, {
		Name: "without its start, the users are not known",
		Text: tabs("USER|buyer|START|@000\nREQUEST||cart|@100|@120|OK| \n"),
		Want: "requests good 1 response 0.02",
	}}
}

func consoleCases() []readertest.Case {
	return []readertest.Case{{
		Name: "both layouts",
		Text: `---- Requests ------------------------------------------------------------------
> Global                                                   (OK=450    KO=50    )
---- Global Information --------------------------------------------------------
> request count                                       1000 (OK=900    KO=100   )
> mean response time                                   181 (OK=200    KO=10    )
> std deviation                                         70 (OK=50     KO=1     )
> response time 50th percentile                        170 (OK=190    KO=10    )
> response time 75th percentile                        220 (OK=230    KO=10    )
> response time 99th percentile                        400 (OK=410    KO=12    )
> mean requests/sec                                     50 (OK=45     KO=5     )
---- Global Information --------------|---Total---|-----OK----|----KO----
> request count                       |    61,500 |    61,500 |         -
> mean response time (ms)             |     1,200 |     1,200 |         -
> response time 95th percentile (ms)  |     2,500 |     2,500 |         -
> mean throughput (rps)               |     1,025 |     1,025 |         -
> OK: t < 800 ms                                          500   (0.81%)
`,
		Want: `run good 900 failed 100 throughput 45 response 0.2 p50 0.19 p99 0.41
			run good 61500 throughput 1025 response 1.2 p95 2.5`,
		Notes: "limited-recording: ramps included",
	}, {
		Name:  "too quick for whole milliseconds",
		Text:  "> request count  600 (OK=600 KO=0 )\n> mean response time  1 (OK=1 KO=- )\n> mean requests/sec  60 (OK=60 KO=- )\n",
		Want:  "run good 600 throughput 60 response 0.001",
		Warns: "biased-response: rounded",
	}, {
		Name:  "interrupted",
		Text:  "Simulation shop.Browse started...\n",
		Warns: "incomplete-run: Global Information",
	}}
}

func TestLog(t *testing.T) { readertest.Run(t, Log(), logCases()) }

func TestConsole(t *testing.T) { readertest.Run(t, Console(), consoleCases()) }

func FuzzLog(f *testing.F) { readertest.Fuzz(f, Log(), logCases()) }

func FuzzConsole(f *testing.F) { readertest.Fuzz(f, Console(), consoleCases()) }
