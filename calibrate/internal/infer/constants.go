package infer

// The likelihood. Set on the programs and load tests of docs/accuracy.md.
const (
	// degreesOfFreedom is that of Student's t, which the logarithms of the errors follow.
	// Real runs go wild often enough that heavy tails predict best.
	degreesOfFreedom = 2.0

	// The standard deviation of a measure's logarithm, before any is seen.
	throughputNoise  = 0.02
	utilizationNoise = 0.04
	throttledNoise   = 0.3
	otherNoise       = 0.08
	priorReadings    = 1 // that this expectation counts as

	// levelReadings is the effective sample size of the points of a series. Means over
	// many intervals have little noise, but share whatever the model lacks.
	levelReadings = 3

	mostCorrelation = 0.7  // of neighbouring runs' errors; it caps the temperature
	farthestMiss    = 5    // logarithm; what an overloaded model misses a time by
	idleReading     = 0.01 // added to a utilization or queue, which near 0 is read only to a point
	leastSpread     = 0.1  // of the noise: what the throughput of users who only think still has
	littleThinking  = 0.05 // share of the users; below it, the response repeats the throughput
)

// The priors, in the units of a [Parameter]'s x. By judgement.
const (
	vague       = 1.5 // standard deviation: many times the typical value costs little
	linearBelow = 0.3 // of the typical value: where x turns from linear to logarithmic
)

// The search for modes. These trade accuracy against the speeds of docs/speed.md.
const (
	hopeless     = 6    // log odds against the best, from which a mode gets no draw
	flatScore    = 0.5  // log odds within which neighbouring whole numbers fit alike
	sameMode     = 0.15 // distance in x, below which two modes are one
	noiseRounds  = 4    // of estimating the noise and the parameters in turn
	settledNoise = 0.1  // change in its logarithm that ends those early
	dearStarts   = 2    // the most, where solving is dear
	relief       = 0.7  // factor by which an overloaded start is lightened,
	reliefRounds = 12   // at most so often
)

// The number of draws, and budgets for them in microseconds. Likewise.
const (
	mostDraws, fewestDraws = 200, 60
	predictionBudget       = 100_000 // for solving every draw once
	samplingBudget         = 300_000 // for checking the sampler's moves against the model
	chainDraws             = 50      // the most from one chain, so that several cores have work
)
