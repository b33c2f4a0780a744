package diagnose

import (
	"strings"

	"github.com/headroom/headroom/calibrate/internal/assess"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/models"
)

// busyPeriod says what the loads marked fit stand for, where that is not the usual.
func busyPeriod(d *dataset.Data, today assess.Today) (all models.Diagnostics) {
	const choose = "to choose another, give --busy-period, or busy_period in the site file"
	busy := today.Busy
	switch chosen := d.Choice.String() != ""; {
	case chosen && busy.Name == "":
		all = append(all, models.Warnf("busy-period-unused", "the busy period %s has no effect, since it takes a series of intervals and a load that is marked fit", d.Choice))
	case chosen:
		all = append(all, models.Notef("busy-period", "The busy period is %s, as was asked for.", strings.TrimSpace(busy.Name+" "+busy.When)))
	case busy.When != "" && busy.Usual == 0:
		all = append(all, models.Notef("busy-period", "The busy period is %s, which came %s; %s.", busy.Name, busy.When, choose))
	case busy.When != "":
		all = append(all, models.Notef("busy-period", "The busy period is %s, which has %s times the load of the 95th percentile and came %s; %s.",
			busy.Name, models.Speed.Format(busy.Load/busy.Usual), busy.When, choose))
	}
	if spike := busy.Spike; spike != nil && busy.Load > 0 {
		all = append(all, models.Notef("one-off-peak", "The busy period leaves out a peak %s, which had %s times its load but was not seen to recur; to plan for it, give --busy-period peak.",
			spike.When, models.Speed.Format(spike.Load/busy.Load)))
	}
	if today.Unserved >= notableUnserved {
		all = append(all, models.Warnf("unserved-load", "in the busy period %s of the requests were shed, timed out or failed at saturation; each rate marked fit includes them, "+
			"and any retries among them, but the measured response times and percentiles lack these slowest requests", wording.Percent(today.Unserved)))
	}
	return all
}
