package structure

// maxParameters keeps a fit within about a minute.
const maxParameters = 400

// The most unknowns, and regressions, that are fitted together. These trade accuracy against the speeds of docs/speed.md.
const mostTogether, mostRegressions = 60, 3

// A service's time off the processor counts from these shares of its own time, and of the workload's response. By judgement.
const notableWait, slightWait = 0.33, 0.02

// The threads of services. By judgement.
const (
	threadPoints    = 8    // at which they are tried
	alikeThrottling = 0.05 // mean miss in the logarithm, within which two numbers fit alike
)

// First values. By judgement; they only have to lie in the basin of the best fit.
const (
	lightLoad      = 0.15 // quantile of the response times that stands for an idle system
	busiestGuess   = 0.95 // utilization at which an unwatched resource starts, at most
	minorShare     = 0.1  // of a resource or a job's time, that other work or a switch might take
	usualGain      = 0.4  // of a hyperthread
	favour         = 9    // how many equal shares of the time a start gives to one contender
	mostContenders = 4    // resources that get such a start
	unlimitedJobs  = 128  // that stand for any number of arrivals, in the search for a count
	mostUnits      = 4096 // that are tried
)

// Revisions. The odds are logarithms. Set on the programs and traces of docs/accuracy.md.
const (
	decisiveOdds  = 2    // that a field needs which the site does not mark fit
	toleratedOdds = 1    // by which a site that follows the heaviest load may fit the rest worse
	roomToSpare   = 0.8  // utilization; a busier resource may well cause longer waits than the model's
	runsForCount  = 4    // that can show the number of units, with no utilization
	runsForPeak   = 6    // that can show thrashing
	pointsForBend = 5    // that can show a bend in the utilization
	notableBend   = 0.02 // logarithm, from which one is looked for
	clearFall     = 0.95 // share of the peak throughput
)

// The priors of a load test alone. Set on the public load tests of docs/accuracy.md.
const (
	spareCapacity    = 2    // the capacity, over the highest throughput seen
	spareUnits       = 16   // the most units that are tried, over the most jobs present
	kneeThrashing    = 0.01 // added slowdown with as many jobs as it takes to saturate; it is often 0,
	thrashingWidth   = 2    // and now and then far more, so its prior is this wide
	hiddenContention = 2    // added slowdown with all units busy, where the units are read off the curve
	coreContention   = 0.2  // the same of known cores, which cannot stand in for other limits
	coreCrowding     = 0.3  // likewise, whatever their number
	lockShare        = 0.6  // how busy an unnamed lock is at the highest throughput
	namedLockShare   = 0.9  // and one that the test varies
	lockOdds         = 0.5  // logarithm, against an unnamed lock
	idleLockOdds     = 6    // the same beside cores that were full,
	fullCores        = 0.9  // from this utilization on
	outsideShare     = 0.3  // of a lone request's time, outside a pool
)

// Percentiles and the spread of response times. By judgement.
const (
	tailPoints      = 5    // that are solved with percentiles
	mostSolvedTails = 4    // workloads of services whose percentiles are solved for
	tailReadings    = 2    // their effective sample size, since they share whatever shape the model lacks
	mostPaused      = 0.2  // share of the requests; what more of them meet is no pause
	fewestRequests  = 20   // whose spread means anything
	movedMeans      = 0.01 // logarithm by which a variability may move the means without a new fit

	// The relative and absolute errors of the formula of spreadConstraint, against the solver.
	spreadError, spreadBlur = 0.1, 0.03
)
