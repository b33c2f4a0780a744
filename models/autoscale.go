package models

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/headroom/headroom/models/internal/network"
)

// Autoscale makes the replicas of a resource follow its load, by the rule of Kubernetes'
// HorizontalPodAutoscaler. The resource's Replicas is then the number at the start, and
// 0 is as many as the first load needs. The zero value is a fixed size.
type Autoscale struct {
	Min     int      // 0 selects 1
	Max     int      // 0 selects 1000
	Target  float64  // the share of a replica's [Resource.PaidUnits] to keep busy; 0 selects 80%
	Startup *float64 // seconds until a new replica serves; nil selects 0
}

// The defaults. The target's is that of Kubernetes, which has none for max.
const (
	defaultMaxReplicas = 1000
	defaultTarget      = 0.8
)

// IsAutoscaled reports whether r has an autoscaler.
func (r *Resource) IsAutoscaled() bool { return r.Autoscale != Autoscale{} }

// IsAutoscaled reports whether any resource has an autoscaler, so that the site is always replayed.
func (s *Site) IsAutoscaled() bool {
	return slices.ContainsFunc(s.Resources, func(r Resource) bool { return r.IsAutoscaled() })
}

// IsAutoscale reports whether f is a setting of an autoscaler.
func (f Field) IsAutoscale() bool {
	return f == AutoscaleMin || f == AutoscaleMax || f == AutoscaleTarget || f == AutoscaleStartup
}

func (r *Resource) compileAutoscale() network.Autoscale {
	if !r.IsAutoscaled() {
		return network.Autoscale{}
	}
	a := r.Autoscale
	return network.Autoscale{
		Min: max(a.Min, 1), Max: cmp.Or(a.Max, max(defaultMaxReplicas, a.Min)),
		Busy: cmp.Or(a.Target, defaultTarget) * r.PaidUnits(), Startup: valueOr(a.Startup, 0),
	}
}

// CheckAutoscalers refuses a min above its max. A search may range over both, and skip those.
func (s *Site) CheckAutoscalers() error {
	for i := range s.Resources {
		if a := s.Resources[i].Autoscale; a.Max > 0 && a.Min > a.Max {
			return faultAt(s.Resources[i].Name, AutoscaleMin, fmt.Sprintf("is %d, above the max of %d; lower it, or raise the max", a.Min, a.Max))
		}
	}
	return nil
}

// fixSizes takes the autoscaler off each resource of which the settings give the replicas, unless a later one is of its autoscaler.
func (s *Site) fixSizes(settings []Setting) {
	if !s.IsAutoscaled() {
		return
	}
	for i, setting := range settings {
		if setting.Address.Field != Replicas {
			continue
		}
		a, _ := s.Resolve(setting.Address)
		isOfAutoscaler := func(later Setting) bool { return later.Address.Owner == a.Owner && later.Address.Field.IsAutoscale() }
		if !slices.ContainsFunc(s.Assigned(settings[i:]), isOfAutoscaler) {
			s.Resource(a.Owner).Autoscale = Autoscale{}
		}
	}
}
