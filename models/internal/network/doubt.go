package network

// A Doubt is a reason why a solution may mislead. Package models puts it into words.
type Doubt struct {
	Kind   DoubtKind
	Index  int     // of the station or class that the kind names, if any
	Figure float64 // as the kind says, or 0
}

// A DoubtKind says what is the matter.
type DoubtKind uint8

// The kinds of doubt.
const (
	// An approximation is used where it is known to be rough.
	MixedStrategies DoubtKind = iota // station: a processor runs locks that spin beside others
	SharedLock                       // station: a busy lock serves several classes
	UnevenVisits                     // station: some visits are far longer than others
	UnevenLimit                      // class: it waits long for admission, beside uneven service
	CoupledLimits                    // too many states to follow how limited classes delay each other
	NotConverged                     // an iteration found no fixed point

	// Likewise, with services.
	TightPool           // station: jobs wait long for places that are held through quotas, limits or calls side by side
	TightClassLimit     // class: the same
	UsersThrottled      // station: a quota often stops a fixed number of short jobs
	UsersInBursts       // class: a fixed number of jobs is held up by the bursts of others
	UsersBesideLimit    // class: a fixed number of jobs fills a station that others use within a limit
	RoutingIgnored      // class: its percentiles take the visits to each station in a row
	UntestedVariability // class
	UntestedBursts      // class

	// Likewise, in a replay that does not follow each request.
	UsersOverTime  // station: a fixed number of jobs meets an autoscaler or a backlog there
	BacklogAtLimit // a backlog waits for places that are held through other queues

	// A station does less as its queue grows.
	Collapsed          // station: the long run is spent in the slow state
	StationMayCollapse // station: a rare burst could start a collapse
	ClassMayCollapse   // class: likewise, once all of its limit is admitted

	// A paper assumes what the network does not grant.
	ClassOrder         // class: it may be overloaded only because others are listed before it
	BackgroundIgnored  // station
	VariabilityIgnored // class

	// A simulation spent its budget.
	Imprecise // class: Figure is its widest margin, as a share of the measure
	Transient // class: the empty start may still show, which no margin covers

	// DoubtKinds is the number of kinds.
	DoubtKinds
)
