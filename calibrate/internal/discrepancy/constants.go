package discrepancy

// Unless they say otherwise, these are standard deviations of logarithms, set on the
// public load tests, the programs and the traces of docs/accuracy.md.

// The Gaussian process.
const (
	lengthScale = 3    // in the logarithm of a load or of any other setting
	roughShare  = 0.15 // of the variance, for kinks
	perCore     = 0.7  // share of it that recurs on another machine at the same load per core

	usualDiscrepancy, discrepancyWidth = 0.11, 0.75 // the median and the width of its log-normal prior
	noiseShare, noiseWidth             = 0.3, 0.5   // likewise of the noise, as a share of a measure's expected noise
	lastingNoise                       = 0.25       // share of its variance that repeating a run does not average out
)

// The one site that stands for many.
const (
	leastTolerance = 0.02  // keeps the surest loads from outweighing all others
	partCost       = 0.015 // log odds against each parameter, for each target
	closeStarts    = 3     // modes that are refined
	mostTargets    = 56    // configurations that they are refined at
	siteDigits     = 4     // more would only clutter a saved site

	// A plain site will do if it is within the first of most runs and the second of the rest.
	usualMiss, worstGap = 0.007, 0.02
	maxRates            = 4096  // entries of a table
	flatRates           = 0.003 // share by which its last entries may differ, and be dropped
)

// Drift: a real machine's speed wanders from one day to the next.
const (
	runDrift, seriesDrift = 0.025, 0.04 // the least, of the demands at a resource; a test has the machine to itself
	mostDrift             = 0.5
	backgroundDrift       = 0.02 // share of the capacity, and at most half the background

	// unseenQueue is for a first-come queue that was neither watched nor filled. Its demand was read from
	// the waits, which are the same for an exponential time as for a constant one that is √2 times as long.
	unseenQueue = 0.12
	filledQueue = 0.9 // utilization
)

// Corrections.
const (
	leastGap           = 0.05    // that a mean is corrected for; another day differs by as much
	mostNoise, zigzags = 0.08, 4 // that is smoothed away at a point: this, or so many times a load test's own unevenness
	strayDraw          = 0.2     // by which a draw may differ from the site in a corrected response under light load
	gapTrend           = 0.3     // share of a gap's change over the heavier points, that it may change by in a distance of 1
	shapeSlope         = 0.1     // of a percentile beyond those measured, for each factor of e by which it is rarer
	floorErrors        = 2       // standard errors by which a floor lies below the mean of several rows

	// The trend of a percentile: the usual one where jobs only wait, the steepest that counts, and the step below which it is noise.
	usualTrend, mostTrend, shortestStep = -0.2, 0.5, 0.3
)

// What is left, and how it grows with the distance from the measurements.
const (
	leastMisfit  = 0.02
	arrivalShape = 0.3 // of the waits of arrivals, which are never quite Poisson

	// The wander is for what no curve shows before it happens, such as a pool that runs dry.
	// Runs on several machines have seen more kinds of strain, and a utilization shows a limit coming.
	curveWander, gridWander, watchedWander = 0.18, 0.14, 0.06
	loadWander, waitingWander              = 0.03, 0.15 // of arrivals, whose own time stays as it was measured
	utilizationTrend                       = 0.06

	// Of a percentile, given the mean. Unmeasured, p95 may be from little more than the mean to several times it.
	measuredShape, unmeasuredShape = 0.08, 0.45
)
