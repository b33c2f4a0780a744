package dataset

// What counts as a time series. By judgement.
const (
	fewestIntervals = 8  // rows; a regression on fewer is no better than the model's fit
	mostRuns        = 64 // rows; more that have no time and no load column are intervals too
)

// What is not a steady state. By judgement.
const (
	Saturated = 0.97 // utilization from which work may be lost or counted late
	unsteady  = 0.9  // utilization from which an interval's queue is far from its mean
	Failing   = 0.05 // share of failed requests that makes a row unfit for use

	shortfall       = 0.92 // completed over offered rate, below which a run fell behind
	overloadedBusy  = 0.85 // utilization that puts the blame for that on the system
	overloadedSlow  = 3    // response over the quickest run's, likewise
	backlog         = 128  // jobs that stand for the endless queue of such a run
	stall           = 5    // times the median; an interval's response counts as no more
	rowsPerWorkload = 10   // that are enough, however many others are left out
	userSwing       = 1.5  // 9th over 1st decile of throughput, from which the users must have changed
)

// resolution is the least error of a utilization: sar prints 0.01%, but counts in ticks.
const resolution = 0.002

// An interval is no outlier if its work per request is within this share of the median of so many at about its load. By judgement.
const alike, neighbours = 0.1, 9

// driftStretches is the number of parts of a series between which demands are compared. By judgement.
const driftStretches = 8

// Percentiles of many intervals. By judgement.
const (
	fewestSlower  = 3   // requests above a percentile, below which it is not known
	enoughSlower  = 20  // likewise, for a stretch of time to have its own
	mostStretches = 5   // whose median is taken
	mostPooled    = 400 // intervals of one point
)

// Limits on the points, which keep the time of a fit apart from the number of rows.
// They trade accuracy against the speeds of docs/speed.md.
const (
	loadLevels  = 8    // points of a series whose utilizations a regression covers
	mostLevels  = 32   // of one setup otherwise
	mostPoints  = 64   // in all
	mostIfDear  = 16   // in all, where solving is dear
	largestGrid = 3000 // states of several closed workloads; beyond, approximation is within 3% and far quicker
)

// What no queue explains in a curve of throughput against users. Set on the public load tests of docs/accuracy.md.
const (
	dipDepth      = 0.6 // share of both neighbours' throughput, below which a load is a lone dip
	collapseDepth = 0.3 // share of the throughput before it, which a collapse never regains
	collapseSlope = 1.5 // power of the users by which throughput falls in a collapse
)

// The ceiling of the throughput, at which failures are put down to the load. By judgement.
const (
	ceilingQuantile = 0.99 // of the rows
	nearCeiling     = 0.9  // share of it
)
