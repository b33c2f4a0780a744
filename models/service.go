package models

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// This file holds what makes a resource a service: replicas, a quota or a
// request, and a limit on admission. Its calls are in calls.go.

// A Balancer says how a visit picks one of a resource's replicas.
type Balancer string

// The balancers.
const (
	RoundRobin Balancer = "round-robin" // in turn, over all workloads
	Random     Balancer = "random"
	LeastBusy  Balancer = "least-busy" // the fewest jobs present, those waiting or in calls included
)

// Copies is the number of replicas, with the default applied.
func (r *Resource) Copies() int { return max(r.Replicas, 1) }

// OwnUnits is what one replica can keep busy in the long run, of which its
// utilization is a share: its quota, or else its request, or else its units.
func (r *Resource) OwnUnits() float64 { return cmp.Or(r.Quota, r.Request, float64(r.Units())) }

// PaidUnits is what one replica pays for: its request, or else its quota, or else its units.
func (r *Resource) PaidUnits() float64 { return cmp.Or(r.Request, r.Quota, float64(r.Units())) }

// IsService reports whether r states replicas, an autoscaler, a quota, a request, a max_mpl or calls.
func (r *Resource) IsService() bool {
	return r.Replicas > 0 || r.IsAutoscaled() || r.Quota > 0 || r.Request > 0 || r.MaxMPL > 0 || len(r.Calls) > 0
}

// HasServices reports whether any resource is a service.
func (s *Site) HasServices() bool {
	return slices.ContainsFunc(s.Resources, func(r Resource) bool { return r.IsService() })
}

// leastUnits is the number of units that it takes to use the quota or request.
func (r *Resource) leastUnits() int {
	const rounding = 1e-9
	return max(int(math.Ceil(max(r.Quota, r.Request)-rounding)), 1)
}

func (r *Resource) leastCopies() float64 {
	if r.IsAutoscaled() {
		return float64(max(r.Autoscale.Min, 1))
	}
	return float64(r.Copies())
}

func (r *Resource) replicaCost() float64 {
	p := &r.Price
	return p.Fixed + r.PaidUnits()*(p.PerUnit+r.UnitSpeed()*p.PerSpeed) + float64(r.MaxMPL)*p.PerMPL
}

// checkService holds the settings of a service against the other fields.
func (r *Resource) checkService() error {
	switch {
	case r.Unpooled && (r.Quota > 0 || r.Request > 0):
		return faultAt(r.Name, Pooled, "the threads under a quota or request share one queue; leave pooled out, and give replicas instead")
	case r.Kind == Lock && len(r.Calls) > 0:
		return faultAt(r.Name, callsKey, "a lock calls nothing; one that is held during calls is a delay with max_mpl: 1")
	}
	return nil
}

// checkRequests is no part of checkValues, so that a search may range over quotas and requests freely.
func (s *Site) checkRequests() error {
	for i := range s.Resources {
		r := &s.Resources[i]
		if r.Quota > 0 && r.Request > r.Quota && !s.isUnknown(r.Name, Quota) && !s.isUnknown(r.Name, Request) {
			return faultAt(r.Name, Request, fmt.Sprintf("is %g cores, above the quota of %g; Kubernetes allows at most the quota", r.Request, r.Quota))
		}
	}
	return nil
}

func (s *Site) isUnknown(owner string, f Field) bool {
	return slices.Contains(s.Unknown, Address{Owner: owner, Field: f})
}

// keepRequestRatios moves each request along with its quota, where the settings
// that made s of before have changed only the quota.
func (s *Site) keepRequestRatios(before *Site, settings []Setting) {
	var assigned []Setting // found once, and only if it is needed
	for i := range s.Resources {
		r, old := &s.Resources[i], &before.Resources[i]
		if r.Quota == old.Quota || old.Quota == 0 || old.Request == 0 || before.isUnknown(r.Name, Quota) {
			continue
		}
		if assigned == nil {
			assigned = s.Assigned(settings)
		}
		setsRequest := func(a Setting) bool { return a.Address == Address{Owner: r.Name, Field: Request} }
		if !slices.ContainsFunc(assigned, setsRequest) {
			r.Request = r.Quota * (old.Request / old.Quota)
		}
	}
}
