package fluid

// All by judgement, and held against the simulator in package referee.
const (
	// kneeIdle, over the root of the units, is the idle share at which about one job for each root of a unit waits.
	kneeIdle = 0.35

	// A queue has settled when its load is within this share of its idle capacity of the load that it is offered.
	settled = 0.01

	notableBacklog = 0.02 // jobs for each unit; less is not carried into the next step
	longBacklog    = 2    // the same, from which a step ends when it does
	alikeBacklog   = 0.1  // share by which the jobs of two cohorts may differ, to be taken as one
	mostCuts       = 4    // of a step, at the moments when a backlog starts or ends

	enoughDecisions = 1 << 16 // of an autoscaler, over all runs
	mostRepetitions = 16

	mostStrata   = 32      // that are solved
	probes       = 1 << 14 // requests of each class whose responses give its percentiles
	periodProbes = 1 << 10 // the same in each period of a series
	mostFocus    = 30      // times as many probes that go to requests which meet a backlog

	notableShare = 0.05 // of the requests, from which the doubts of a stratum are passed on

	periodsPerLoad = 3 // a replica runs in every period of its quota from a third of its load on
)
