package hey

import (
	"regexp"
	"strings"

	"github.com/headroom/headroom/ingest/internal/loadtest"
	"github.com/headroom/headroom/ingest/internal/record"
)

var (
	commandLine = regexp.MustCompile(`(?:^|[\s/\\])(?:hey|oha)(?:\.exe|_\w+)?\s+(?:-|\\$|['"]?http)`)
	workersFlag = regexp.MustCompile(`\s--?c[\s=]*(\d+)(?:\s|$)`)
	rateFlag    = regexp.MustCompile(`\s--?q[\s=]*[\d$]`)
	streamsFlag = regexp.MustCompile(`\s-p[\s=]*\d`) // oha's requests at once on each connection
)

// A command is the line that started a run, or "". Only that tells its load.
type command string

// commands finds the command of each run in the text before its summary.
type commands struct {
	latest string
	count  int
}

func (c *commands) watch(line string) {
	line = strings.TrimSpace(line)
	if before, continues := strings.CutSuffix(c.latest, `\`); continues && len(before) < record.HeadSize {
		c.latest = before + " " + line
	} else if commandLine.MatchString(line) {
		c.latest = line
		c.count++
	}
}

// take is "" after several commands, of which any could be this run's.
func (c *commands) take() command {
	found := *c
	if *c = (commands{}); found.count != 1 {
		return ""
	}
	return command(found.latest)
}

func (c command) setLoad(run *record.Run, perSecond float64, out *record.File) {
	if rateFlag.MatchString(string(c)) {
		loadtest.SetOpen(run, perSecond, out)
	} else if match := workersFlag.FindStringSubmatch(string(c)); match != nil && !streamsFlag.MatchString(string(c)) {
		run.Users = loadtest.Stated(record.Number(match[1]))
	}
}
