package network

// A Solution is the steady state of a network. If it has Overloads there is
// none, and only the stations' Utilization, capped at 1, has a meaning.
type Solution struct {
	Exact     bool
	Classes   []ClassSolution
	Stations  []StationSolution
	Overloads []Overload
	Doubts    []Doubt
}

// A ClassSolution holds the measures of one class.
type ClassSolution struct {
	Throughput float64
	Response   float64 // with the wait for admission, without think time
	Active     float64 // mean jobs admitted
	Waiting    float64 // mean jobs queued for admission

	Residence []float64 // by station: mean time there per job, over all visits
	Present   []float64 // with a Limit: the probability of 0, 1, … jobs admitted or waiting; may be nil

	Percentiles []float64 // of the response, at Levels; nil unless asked for
}

// Levels are the probabilities of [ClassSolution.Percentiles].
func Levels() [5]float64 { return [...]float64{0.5, 0.9, 0.95, 0.99, 0.999} }

// A StationSolution holds the measures of one station.
type StationSolution struct {
	Utilization float64 // mean share of its Capacity that is busy, with background, spinning and switching; 0 for a delay
	Queue       float64 // mean jobs present, with those that are Waiting and without those that are Calling

	Waiting   float64 // mean jobs queued for admission
	Calling   float64 // mean jobs admitted whose calls are under way
	Throttled float64 // of the periods in which a replica ran, the share in which it ran out of its quota
}

// An Overload is a station, or the limit of a station or class, that cannot keep up.
type Overload struct {
	Name    string
	IsLimit bool
	Load    float64 // offered work over capacity; at least 1

	// IsRequest says that the station keeps up only by using more than its request.
	IsRequest bool

	// Collapses says that the station could do the work, but slows down so much
	// in a burst that it soon has a queue that it cannot drain.
	Collapses bool
}
