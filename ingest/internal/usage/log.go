package usage

import (
	"cmp"
	"time"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

// What one file may hold, since every sample is kept in memory; by judgement.
const (
	maxIntervals      = 1_000_000
	maxDeviceReadings = 5_000_000
)

// A Log collects the samples of one file.
type Log struct {
	*record.File
	Calendar clock.Calendar
	// ListsIdleDisks says that a disk's row was all zeros, which iostat -z would leave out.
	ListsIdleDisks bool

	cpuCount       int
	stolen         float64 // the sum of the percentages
	withCPU        int
	deviceReadings int
}

// SetHost names the machine of the reports that follow.
func (l *Log) SetHost(host string) {
	if l.Host = cmp.Or(l.Host, host); host != "" && host != l.Host {
		l.Warnf("several-hosts", "the reports of %q and %q were read as those of one machine; give each machine a file of its own", l.Host, host)
	}
}

// SetCPUCount gives the number of processors of the reports that follow.
func (l *Log) SetCPUCount(count float64) {
	if !(count >= 1 && count <= 1<<20) {
		return
	}
	if l.cpuCount = int(count); l.CPUCount == 0 && len(l.Samples) == 0 {
		l.CPUCount = l.cpuCount
	}
}

// Place returns the End of the next sample.
func (l *Log) Place(s clock.Stamp, hand *clock.Hand) time.Time {
	return l.Calendar.Place(s, hand, len(l.Samples))
}

// Add makes a sample of a report, unless it says nothing of use.
func (l *Log) Add(r *Report, end time.Time, duration float64) error {
	s := record.NewSample(r.Line, end, duration)
	s.CPUCount, s.Devices = l.cpuCount, r.devices
	cpu, ok := r.machine(l.cpuCount)
	if ok {
		s.CPU, s.Stolen, s.Busiest = cpu.busy()/100, cpu.stolen/100, r.Busiest()
		if cpu.hasUser {
			s.Useful = min(cpu.user/100, s.CPU)
		}
		l.stolen += cpu.stolen
		l.withCPU++
		l.Calendar.DecimalCommas = l.Calendar.DecimalCommas || cpu.commas
	} else if r.singles > 0 {
		l.Warnf("missing-field", "the rows of some processors do not tell how busy the machine was; record the row \"all\" too, as with -P ALL")
	}
	if ok || len(s.Devices) > 0 {
		l.Samples = append(l.Samples, s)
	}
	if l.deviceReadings += len(s.Devices); len(l.Samples) > maxIntervals || l.deviceReadings > maxDeviceReadings {
		return record.Errorf(r.Line, "a file may hold at most %d intervals and %d readings of disks; record with a longer interval, or fewer disks",
			maxIntervals, maxDeviceReadings)
	}
	return nil
}

// Close dates the samples. The advice is what to do if there are none.
func (l *Log) Close(advice string) {
	l.Calendar.Settle(l.File)
	l.check(advice)
}

func (l *Log) check(advice string) {
	if len(l.Samples) == 0 {
		l.Warnf("no-measurements", "no interval has the utilization of the processors or of a disk; %s", advice)
	}
	const notable = 0.05 // of the processors' time, by judgement
	if stolen := l.stolen / float64(l.withCPU) / 100; stolen >= notable {
		l.Warnf("shared-processors", "the hypervisor withheld %s of the processors' time (steal); that is no spare time, "+
			"so predictions count it as busy, and take the hypervisor to go on as it did",
			models.Utilization.Format(stolen))
	}
}
