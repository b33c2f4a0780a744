// Package referee holds the analytic solvers against the simulator and the
// operational laws, on random sites. It consists of tests alone.
package referee
