// Package models describes a computer system as a queueing network and solves it.
//
// A [Site] lists resources and workloads. An [Address] names one of its settings,
// such as cpu.count, or one of its measures, such as web.p95. [Solve] turns a
// site into a [Result], and an [Ensemble] does the same for a calibrated site,
// with intervals.
package models
