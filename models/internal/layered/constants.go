package layered

// The constants of the first groups are plain numbers. They were fitted together, by least squares on
// the logarithms of means, percentiles and throttling, to simulations of the referee's sites 0 to 249
// of each family of services, and of as many variations on two typical call graphs.

// Of a balancer.
const (
	turnRarity       = 2.03  // how much rarer round-robin makes a delay, as a power of its chance
	turnRaritySingle = 0.152 // more of that for a single unit
	turnPower        = 0.36  // of the evenness, in that power
	turnSquare       = 0.674 // of the evenness, in the square of a delay
	returnWeight     = 0.268 // of the work that a job brings back, in the unevenness
	stuckBusy        = 0.25  // jobs that least-busy leaves waiting while another replica is free, when all are busy
	stuckIdle        = 0.63  // more of them when all are idle
	leastBusyGain    = 0.133 // power of the replicas by which least-busy evens out their work
	sightPower       = 0.53  // of the share of its jobs that run
)

// Of a queue's crowd.
const (
	crowdMemory   = 0.9   // factor on the time in which a queue forgets its length
	queueMemory   = 2.96  // likewise, in merging bursts
	tailLength    = 1.19  // factor on the mean of a queue's geometric tail
	tailBalance   = 1.5   // power of a balancer's variance in that
	siblingFound  = 0.136 // share of a job's siblings that it finds, beyond the usual crowd
	siblingSwing  = 0.767 // what one sibling adds to a delay, as a share of it
	siblingExcess = 2.4   // likewise to the excess
)

// Of calls side by side: the chance that two of them rise and fall as one.
const (
	forkCoupling = 1.76 // factor
	forkPower    = 1.45 // of the shares of both that are delay
	forkSCV      = 1.2  // weight of uneven service against it
)

// Of a quota's delays.
const (
	shortScale    = 7.12   // times a residual visit, against a period's quota
	aloneMeetings = 0.484  // jobs met, at which a balancer has half its effect
	burstVariance = 2.62   // power of the factor that bursts put on the jobs present
	siblingQuota  = 2.51   // visits that one sibling adds to the residual
	loneSCV       = 1.6    // added to the work's, over the visits that a quota pays for
	nearSlope     = 2.13   // fall of the logarithm of the nearness, for each unit of margin
	nearKnee      = 0.974  // margin at which the traits have half their effect
	foundShare    = 0.525  // of a short job's stops, which it finds under way
	swingPower    = 1.24   // of the nearness, in the swing of the crowd
	stopLength    = 0.53   // periods
	stopThreads   = -0.172 // power of the share of the threads that the quota lacks, in that length
	stopEven      = 0.184  // of the variance of a period's work
	stopNear      = -0.193 // of the nearness
	stopBend      = 1.75   // power of its work by which a long job is stopped more than in proportion
	stopRelief    = 1.54   // power of a limit's relief, in the nearness
	stopExcess    = 1.38   // factor on the excess of the jobs that are stopped
	stopTail      = 0.859  // likewise on their tail
)

func nearWeights() *traits {
	return &traits{
		one: 1.48, cores: -0.688, small: 1.21, threads: -0.44, full: -1.15, uneven: 0.87, balance: 1.46, bursts: 0.214, crowded: -0.502,
		short: -0.56, shortThreads: 3.04, shortFull: -0.46, shortShort: -2.92,
	}
}

// Of the share of periods in which a quota runs out.
const (
	outSlope   = 3.58  // fall of its logarithm, for each unit of margin
	outKnee    = 2.43  // margin at which the traits have half their effect
	outBrief   = 2.14  // times a residual visit, against a period
	outBalance = 0.822 // power of a balancer's variance
	outBursts  = 0.179 // power of the factor that bursts put on the jobs present
	outSwing   = 0.901 // share of the swing between the phases that counts
	outQueued  = 1.54  // how fast waiting for admission takes that away
	outOwn     = 0.55  // weight of a closed job's own work
)

func outWeights() *traits {
	return &traits{
		one: 5.86, cores: -4.05, small: 1.39, threads: -1.28, full: -2.18, uneven: -0.142, balance: 0.118, bursts: 0.119, crowded: -1.21,
		short: 0.297, shortThreads: 1.5, shortFull: 3.16, shortShort: 0.954,
	}
}

// Of a limit.
const (
	holdActual   = 0.638 // share of the variance that delays add to a hold, which the pool's chain lacks
	scarcePower  = 0.508 // of the elasticity
	manyPlaces   = 0.551 // how much less even holds help, as a power
	roundsPool   = 0.586 // weight of the visits that a waiting job holds back
	replicaShare = 0.134 // power of the replicas by which they swing together
	spareCap     = 0.554 // most jobs that are spared a delay inside, for each that waits outside
	spareBalance = 1.2   // power of a balancer's factor on the wait, in those
	reliefPower  = 1.14  // of a relief, in the square of a delay
	poolExcess   = 0.518 // factor on the excess that its callers see
	excessPower  = 0.545 // of the chance of waiting, in the weight of that excess
)

// Of closed classes.
const (
	closedBend    = 0.433  // factor on the correction for their fixed number
	dampingWeight = 3.01   // of a class's part in a crowd
	closedStop    = 1.1    // factor on the length of a quota's stop
	closedStopSCV = 0.0664 // of that length
)

// Floors, by judgement.
const (
	leastEvenness = 0.03 // of round-robin with equal jobs
	leastDamping  = 0.01 // of a crowd's variance
)

// Where doubts begin: by judgement, from where the errors on the same sites pass 20%.
const (
	longWait        = 0.5  // of a response, spent waiting for admission
	negligibleWait  = 0.02 // of a layer's jobs that wait for admission
	busy            = 0.75 // utilization
	halfFull        = 0.5  // of the places of a limit
	elastic         = 0.3  // of the time of a user, spent waiting for answers
	shortVisit      = 0.3  // periods
	mostSwing       = 1.5  // times the response between bursts
	mostVariability = 2    // the highest that was fitted to
	mostBurst       = 5    // times the rate; up to 4 was fitted to
	noticeable      = 0.2  // of a response that is delay
)
