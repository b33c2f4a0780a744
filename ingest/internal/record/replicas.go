package record

// IsUneven reports whether the busiest replica has so much more work than the mean of all
// that it fills up well before equal ones would. Both are in units busy, over a long time.
func IsUneven(busiest, mean float64) bool {
	const ratio, least = 1.4, 0.05 // by judgement; least keeps idle replicas from counting
	return busiest > ratio*mean && busiest-mean > least
}
