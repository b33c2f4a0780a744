package prom

import (
	"cmp"

	"github.com/prometheus/common/model"

	"github.com/headroom/headroom/models"
)

// An identity is a deployment or a stateful set in a cluster.
type identity struct{ namespace, name string }

func identify(m model.Metric, namespace, name model.LabelName) identity {
	return identity{string(m[namespace]), string(m[name])}
}

func (a identity) compare(b identity) int {
	return cmp.Or(cmp.Compare(a.name, b.name), cmp.Compare(a.namespace, b.namespace))
}

// A directory has the name of each identity's resource.
type directory map[identity]string

// add gives each of several identities its own name, or NAME.NAMESPACE where that is not free.
func (d *directory) add(all []identity) {
	if *d == nil {
		*d = directory{}
	}
	uses := map[string]int{models.Start: 1, string(models.Machine): 1}
	for id := range *d {
		uses[id.name]++
	}
	var added []identity
	for _, id := range all {
		if _, ok := (*d)[id]; !ok {
			(*d)[id], added = id.name, append(added, id)
			uses[id.name]++
		}
	}
	for _, id := range added {
		if uses[id.name] > 1 {
			(*d)[id] = id.name + "." + id.namespace
		}
	}
}
