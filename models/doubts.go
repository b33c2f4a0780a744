package models

import "github.com/headroom/headroom/models/internal/network"

// describeDoubt puts a solver's doubt into words.
func describeDoubt(net *network.Network, doubt network.Doubt) Diagnostic {
	resource := func(f Field) Address { return Address{Owner: net.Stations[doubt.Index].Name, Field: f} }
	workload := func(f Field) Address { return Address{Owner: net.Classes[doubt.Index].Name, Field: f} }
	switch doubt.Kind {
	case network.MixedStrategies:
		a := resource(Queue)
		return rough(a.Owner + " runs locks that spin beside locks that do not").At(a)
	case network.SharedLock:
		a := resource(Queue)
		return rough(a.Owner + " is busy and delays several workloads, which are solved as their average job").At(a)
	case network.UnevenVisits:
		a := resource(Queue)
		return rough("some visits to " + a.Owner + " are far longer than others").At(a)
	case network.UnevenLimit:
		a := workload(MaxMPL)
		return rough(a.Owner + " waits long for its max_mpl beside other workloads or with a wait or spin lock, and with a variability other than 1").At(a)
	case network.CoupledLimits:
		return rough("the site is too large to follow how workloads with a max_mpl delay each other in bursts")
	case network.NotConverged:
		return rough("the approximation did not settle")

	case network.TightPool:
		return roughLimit(resource(MaxMPL))
	case network.TightClassLimit:
		return roughLimit(workload(MaxMPL))
	case network.UsersThrottled:
		a := resource(Throttled)
		return rough("a fixed number of users or jobs often runs into the quota of " + a.Owner).At(a)
	case network.UsersInBursts:
		a := workload(Response)
		return rough("the users or jobs of " + a.Owner + " are held up by the bursts of other workloads").At(a)
	case network.UsersBesideLimit:
		a := workload(Response)
		return rough("the users or jobs of " + a.Owner + " fill a resource that other workloads use within a max_mpl").At(a)
	case network.RoutingIgnored:
		a := workload(P95)
		return rough("beside services or bursts, the percentiles of " + a.Owner + " follow only the visits of its routing, and not their order").At(a)
	case network.UntestedVariability:
		return untested(workload(Variability))
	case network.UntestedBursts:
		return untested(workload(BurstFactor))

	case network.UsersOverTime:
		a := resource(Queue)
		return rough("a fixed number of users or jobs meets an autoscaler or a backlog at " + a.Owner).At(a)
	case network.BacklogAtLimit:
		return rough("a backlog waits for a max_mpl at some times")

	case network.Collapsed:
		a := resource(Queue)
		return Warnf("stuck-queue", "%s could keep up with this load, but slows down so much with a long queue that a burst leaves it stuck;"+
			" these figures are for the long run, after that. Until then, which may outlast a load test or a simulation, it does far better,"+
			" and a low max_mpl keeps it so", a.Owner).At(a)
	case network.StationMayCollapse:
		a := resource(Queue)
		return Warnf("collapse-risk", "%s slows down as its queue grows, so a rare burst could leave it a queue that it cannot drain;"+
			" these figures hold until then, and a low max_mpl prevents it", a.Owner).At(a)
	case network.ClassMayCollapse:
		a := workload(MaxMPL)
		return Warnf("collapse-risk", "with all of its max_mpl admitted, %s completes fewer jobs than arrive, so a rare burst could overload it for good;"+
			" these figures hold until then, and a lower max_mpl prevents it", a.Owner).At(a)

	case network.ClassOrder:
		a := workload(MaxMPL)
		return Warnf("workload-order", "this method needs %s to keep up even while the workloads listed before it fill their memory,"+
			" so it can call a stable system overloaded; list %[1]s first, or use method auto", a.Owner).At(a)
	case network.BackgroundIgnored:
		a := resource(Background)
		return Warnf("comparison-simplified", "the comparison leaves out %s, so real delays are longer", a).At(a)
	case network.VariabilityIgnored:
		a := workload(Variability)
		return Warnf("comparison-simplified", "the comparison takes %s to be 1", a).At(a)

	case network.Imprecise:
		a := workload(Response)
		return Warnf("simulation-imprecise", "the simulation reached its limit with the figures of %s good to only about %s; see their intervals",
			a.Owner, Utilization.Format(doubt.Figure)).At(a)
	case network.Transient:
		a := workload(Response)
		return Warnf("simulation-unsettled", "the simulation reached its limit before %s had settled, so its figures may lie outside their intervals;"+
			" its jobs are very long beside the others, or the system is close to overload. Compare them with the method auto", a.Owner).At(a)
	}
	return rough(unnamedDoubt)
}

// unnamedDoubt keeps a kind that has no words yet from passing in silence.
const unnamedDoubt = "the solver doubts it"

func rough(cause string) Diagnostic {
	return Warnf("rough-approximation", "the prediction may be off by 20%% or more, because %s; check it with the method simulate", cause)
}

func untested(a Address) Diagnostic {
	return rough(a.String() + " is higher than the formulas for services were fitted to").At(a)
}

func roughLimit(a Address) Diagnostic {
	return rough("jobs wait long for " + a.String() + ", whose places are held through a quota, another max_mpl or calls side by side").At(a)
}

func describeOverload(o network.Overload) Diagnostic {
	what, a := o.Name, Address{Owner: o.Name, Field: Utilization}
	if o.IsLimit {
		what, a.Field = "the max_mpl of "+o.Name, MaxMPL
	}
	if o.IsRequest {
		return Warnf("overloaded", "%s is overloaded: it uses %s of its request, and can count on no more than that",
			what, Utilization.Format(o.Load)).At(a)
	}
	if o.Collapses {
		return Warnf("queue-collapse", "%s is overloaded: it slows down as its queue grows, and at this load"+
			" a burst soon leaves it a queue that it cannot drain; a low max_mpl prevents that", what).At(a)
	}
	return Warnf("overloaded", "%s is overloaded: it is offered %s of what it can do, so its queue grows without end",
		what, Utilization.Format(o.Load)).At(a)
}
