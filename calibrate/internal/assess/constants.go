package assess

// Cross-validation. These trade precision against the speeds of docs/speed.md.
const (
	folds        = 4
	fewestRows   = 3    // that can be divided
	mostRows     = 8000 // that are used
	mostHeldOut  = 60   // rows that are predicted in a fold
	summaryDraws = 40   // that are solved for a finding or for the next run
)

// The next run. By judgement.
const (
	nearLimit     = 0.8         // utilization at which an open run is proposed
	mostAlone     = 20          // workloads that are tried alone
	worthwhile    = 0.01 * 0.01 // variance of a logarithm that a run must take away
	clearlyBetter = 1.1         // times that, for a run that is harder to make
	idleOffset    = 0.25        // keeps a nearly idle resource from seeming to matter, or to be read precisely
)

// What the findings speak of. By judgement.
const (
	stillRising       = 1.15 // throughput at twice the most load, over that at the most
	kneeShare         = 0.9  // of the peak throughput
	notableFall       = 0.03 // from the peak, as a share
	steepFall         = 0.25
	scalesUp          = 1.25 // throughput of a heavier run over a lighter one's, which was then short of saturation
	notableSlowdown   = 0.05 // of a core, when all are busy
	notableBackground = 0.02 // share of a resource
	agreeing          = 0.8  // share of the draws that must name the bottleneck
	certain           = 0.95 // and that must have a second limit
	tooWide           = 2    // ratio of the ends of a capacity's interval
)

// tolerance is the share by which a measure, or the demands behind it, may be off before predictions
// contradict the measurements. Set so that the programs of docs/accuracy.md, which their sites do match, pass.
const tolerance = 0.2

// notableCorrection is the factor from which one is told of. By judgement.
const notableCorrection = 1.1
