package record

// An Overload is a way in which a request fails that a larger system would have served.
type Overload uint8

// The ways.
const (
	NoOverload Overload = iota
	TurnedAway
	TimedOut
)

// OverloadOf reads an HTTP status. For a client that gave up, nginx has 499 and AWS's balancers 460.
func OverloadOf(status float64) Overload {
	switch status {
	case 429, 503:
		return TurnedAway
	case 460, 499, 504:
		return TimedOut
	}
	return NoOverload
}

func (r *Requests) noteOverload(o Overload) {
	switch o {
	case TurnedAway:
		r.turnedAway++
	case TimedOut:
		r.timedOut++
	}
}

// Shed counts the failed requests that were so.
func (r *Requests) Shed() (turnedAway, timedOut float64) { return r.turnedAway, r.timedOut }
