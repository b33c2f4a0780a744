package diagnose

// The operational laws. By judgement: honest measurements miss them by less.
const (
	slack          = 0.15 // share by which a law may be missed
	rounding       = 1.02 // ratio by which a printed utilization may pass its bound
	breakingShare  = 0.1  // of the intervals; chance breaks a law in fewer
	backgroundBusy = 0.15 // utilization that other work might take
	readableBusy   = 0.1  // utilization from which it shows a demand
	oddDemand      = 2    // factor from the usual demand
	fewestRuns     = 3    // that have a usual demand
)

// What the measurements cover. By judgement.
const (
	manyOutliers = 0.02 // share of the intervals
	idleSystem   = 0.3  // utilization below which no limit has shown
	fewLevels    = 4    // loads, below which a curve has no shape
)

// The fit. Set so that the programs of docs/accuracy.md, which their sites do match, pass.
const (
	biased       = 0.25 // logarithm of the median miss
	farthestMiss = 5    // logarithm; what an overloaded model misses by
	readableMiss = 0.03 // utilization, below which a miss says nothing
	fewestMisses = 4    // that can scatter
	throttledGap = 0.15 // share of the periods
	overpromised = 1.15 // fitted over measured throughput

	// The standard deviation of the log misses that is erratic.
	erraticThroughput = 0.15
	erraticRun        = 0.3
	erraticInterval   = 0.6 // its response and counts are of few requests
	erraticZigzag     = 0.075
)

// Loose parameters. By judgement: an interval narrower than this does not matter, however wide beside its value.
const (
	watchedWork   = 0.1  // share of a lone job's time
	unwatchedWork = 0.4  // likewise
	bindingBusy   = 0.25 // utilization that it would add at the heaviest load
	looseBusy     = 0.15 // share of a resource, for its background
	looseSpread   = 0.7  // of a variability
	rivalry       = 0.3  // correlation over the draws, from which two parameters trade off
)

// notableUnserved is the share of the busy period's requests from which those that were not served are told of. By judgement.
const notableUnserved = 0.01
