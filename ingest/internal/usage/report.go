// Package usage turns the reports of utilization tools into samples.
package usage

import (
	"math"
	"strings"
	"unique"

	"github.com/headroom/headroom/ingest/internal/record"
)

// A CPU is how one processor, or all, spent an interval, in percent.
type CPU struct {
	user, system, waiting, stolen, idle float64
	hasIdle, hasUser, commas            bool
}

// Add takes in a column by any of the names that tools give it, and ignores others.
func (c *CPU) Add(column, value string) {
	var share *float64
	switch strings.TrimPrefix(strings.ToLower(column), "%") {
	case "user", "usr", "us", "nice", "guest", "gnice", "gu":
		share, c.hasUser = &c.user, true
	case "system", "sys", "sy", "irq", "soft":
		share = &c.system
	case "iowait", "wio", "wa":
		share = &c.waiting
	case "steal", "st":
		share = &c.stolen
	case "idle", "id":
		share, c.hasIdle = &c.idle, true
	default:
		return
	}
	*share += Percent(value)
	c.commas = c.commas || strings.Contains(value, ",")
}

// NewCPU reads a row's values under their columns.
func NewCPU(columns, values []string) CPU {
	var c CPU
	for i := range min(len(columns), len(values)) {
		c.Add(columns[i], values[i])
	}
	return c
}

// Busy describes a processor of which only two percentages are known. User may be NaN.
func Busy(busy, user float64) CPU {
	if math.IsNaN(user) {
		return CPU{system: busy, idle: 100 - busy, hasIdle: true}
	}
	return CPU{user: user, system: busy - user, idle: 100 - busy, hasIdle: true, hasUser: true}
}

func (c CPU) total() float64 { return c.user + c.system + c.waiting + c.stolen + c.idle }

// whole tells a real row from one that is cut short, garbled, or all zeros.
// Rounding loses a point or two, and old releases count guests twice.
func (c CPU) whole() bool { return c.hasIdle && c.total() >= 90 && c.total() <= 200 }

// busy is found by subtraction, because what the busy columns include varies.
func (c CPU) busy() float64 { return min(max(100-c.idle-c.waiting-c.stolen, 0), 100) }

// Percent reads 12.5, 12,5 or 12.5%. It is NaN for anything else, or below 0.
func Percent(text string) float64 {
	if x := record.Number(strings.TrimSuffix(text, "%")); x >= 0 {
		return x
	}
	return math.NaN()
}

// A Report is what a tool printed about one interval.
type Report struct {
	Line int

	all, sum CPU // the row of the whole machine, and the sum of the others
	singles  int
	busiest  float64 // the most that one of those was busy or stolen
	devices  []record.Device
}

// AddCPU takes in the row of a numbered processor, or of all by any tool's
// name for that. It reports whether the row made sense.
func (r *Report) AddCPU(name string, c CPU) bool {
	switch {
	case name == "-1", name == "-", name == "system", strings.EqualFold(name, "all"):
		if !c.whole() {
			return false
		}
		r.all = c
	case c.whole():
		r.singles++
		r.sum.add(c, 1)
		r.busiest = max(r.busiest, c.busy()+c.stolen)
	case c.total() != 0: // all zeros is how old releases show an offline processor
		return false
	}
	return true
}

func (c *CPU) add(other CPU, weight float64) {
	c.user += weight * other.user
	c.system += weight * other.system
	c.waiting += weight * other.waiting
	c.stolen += weight * other.stolen
	c.idle += weight * other.idle
	c.hasIdle, c.hasUser, c.commas = true, other.hasUser, other.commas
}

// AddDevice takes in the percentage of the interval in which a disk had work,
// and reports whether it made sense.
func (r *Report) AddDevice(name string, percent float64) bool {
	if name == "" || math.IsNaN(percent) {
		return false
	}
	// A copy shared by all reports lets go of the line that the name was cut from.
	r.devices = append(r.devices, record.Device{Name: unique.Make(name).Value(), Utilization: min(max(percent/100, 0), 1)})
	return true
}

// Busiest is the share in which the busiest processor was busy or stolen. It is NaN without rows of several.
func (r *Report) Busiest() float64 {
	if r.singles < 2 {
		return math.NaN()
	}
	return r.busiest / 100
}

// Empty reports whether nothing was added.
func (r *Report) Empty() bool { return !r.all.hasIdle && r.singles == 0 && len(r.devices) == 0 }

// machine is the row of all processors, or their mean if every one has a row.
func (r *Report) machine(count int) (CPU, bool) {
	if r.all.hasIdle || r.singles == 0 || r.singles != count {
		return r.all, r.all.hasIdle
	}
	var mean CPU
	mean.add(r.sum, 1/float64(count))
	return mean, true
}
