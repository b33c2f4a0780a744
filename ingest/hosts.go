package ingest

import (
	"cmp"
	"maps"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

var (
	lastNumber = regexp.MustCompile(`[-_\d]+$`)
	anyNumber  = regexp.MustCompile(`[-_]?\d+`)
)

// tierNames are a host's name without the number at its end, and without any: web-1a is web-1a and weba.
func tierNames(host string) (short, bare string) {
	const nameless = "host"
	if _, err := netip.ParseAddr(host); err == nil {
		return nameless, nameless
	}
	host, _, _ = strings.Cut(strings.ToLower(host), ".")
	return cmp.Or(lastNumber.ReplaceAllString(host, ""), nameless), cmp.Or(strings.Trim(anyNumber.ReplaceAllString(host, ""), "-_"), nameless)
}

// hostResource names the site's resource that a host is named after, or is "". Site may be nil.
func hostResource(host string, site *models.Site) string {
	if site == nil || host == "" {
		return ""
	}
	if name, _, _ := strings.Cut(host, "."); site.Resource(name) != nil {
		return name
	}
	short, bare := tierNames(host)
	for _, name := range [...]string{short, bare} {
		if r := site.Resource(name); r != nil && r.Kind == models.Processor && site.Resource(defaultProcessor) == nil {
			return name
		}
	}
	return ""
}

// groupHosts turns the hosts that were recorded at once into resources, and those of one
// resource into its replicas. The others are left for the join to pool.
func groupHosts(p parts, opts Options) (_ parts, ds models.Diagnostics) {
	if len(p.usage) < 2 {
		return p, nil
	}
	before := p.usage
	p.usage = slices.Clone(p.usage)
	if opts.Site == nil && !opts.PoolHosts {
		ds = nameTiers(p)
	}
	byResource := hostsBy(p.usage, func(f *frame) string { return f.processor })
	for _, name := range slices.Sorted(maps.Keys(byResource)) {
		hosts := framesAt(p.usage, byResource[name])
		if !areReplicas(hosts, opts.Site) {
			continue
		}
		ds = append(ds, checkReplicas(name, hosts)...)
		for _, i := range byResource[name] {
			p.usage[i] = p.usage[i].asReplica()
		}
	}
	if slices.Equal(before, p.usage) {
		return p, ds
	}
	var columns []models.Address
	for _, f := range slices.Concat(p.usage, p.load, p.whole, p.untimed) {
		columns = union(columns, f.columns...)
	}
	p.columns = union(slices.DeleteFunc(slices.Clone(p.columns), func(a models.Address) bool { return !slices.Contains(columns, a) }), columns...)
	return p, ds
}

// hostsBy groups the indexes of the frames that have a host's processor. A key of "" leaves one out.
func hostsBy(frames []*frame, key func(*frame) string) map[string][]int {
	groups := map[string][]int{}
	for i, f := range frames {
		if f.host != "" && f.processor != "" && key(f) != "" {
			groups[key(f)] = append(groups[key(f)], i)
		}
	}
	return groups
}

func framesAt(frames []*frame, indexes []int) (picked []*frame) {
	for _, i := range indexes {
		picked = append(picked, frames[i])
	}
	return picked
}

// ranAtOnce reports whether two of the frames are of different hosts, and of the same time.
func ranAtOnce(frames []*frame) bool {
	var columns []models.Address
	for _, f := range frames {
		columns = union(columns, f.columns...)
	}
	return len(newPanel(frames, columns).pooledHosts()) > 0
}

// nameTiers replaces the frames of p.usage that have no resource but cpu. A disk is named after its tier.
func nameTiers(p parts) (ds models.Diagnostics) {
	tiers := hostsBy(p.usage, func(f *frame) string {
		namesCPU := func(s models.Setting) bool { return s.Address.Owner == defaultProcessor }
		if f.entry.Address != "" || slices.ContainsFunc(f.entry.set, namesCPU) {
			return ""
		}
		_, bare := tierNames(f.host)
		return bare
	})
	if !ranAtOnce(framesAt(p.usage, slices.Concat(slices.Collect(maps.Values(tiers))...))) {
		return nil
	}
	var found []string
	for _, bare := range slices.Sorted(maps.Keys(tiers)) {
		hosts := hostsOf(framesAt(p.usage, tiers[bare]))
		name, _ := tierNames(hosts[0])
		if slices.ContainsFunc(hosts, func(host string) bool { short, _ := tierNames(host); return short != name }) {
			name = bare
		}
		if p.hasWorkload(name) || name == models.Start || name == string(models.Machine) {
			name += "-hosts"
		}
		for _, i := range tiers[bare] {
			p.usage[i] = p.usage[i].asTier(name)
		}
		found = append(found, name+" ("+list(hosts)+")")
	}
	return models.Diagnostics{models.Notef("assumed-layout", "the hosts are the resources %s; to pool them all, name cpu in the site or a flag", strings.Join(found, ", ")).
		From(namesOf(filesOf(framesAt(p.usage, slices.Sorted(slices.Values(slices.Concat(slices.Collect(maps.Values(tiers))...))))))...)}
}

func (p parts) hasWorkload(name string) bool {
	return slices.ContainsFunc(p.columns, func(a models.Address) bool { return isLoad(a) && strings.EqualFold(a.Owner, name) }) ||
		slices.ContainsFunc(p.logs, func(l log) bool {
			return slices.ContainsFunc(l.streams, func(s stream) bool { return strings.EqualFold(s.owner, name) })
		})
}

func hostsOf(frames []*frame) (hosts []string) {
	for _, f := range frames {
		hosts = union(hosts, f.host)
	}
	slices.Sort(hosts)
	return hosts
}

func (f *frame) asTier(name string) *frame {
	g := f.renamed(func(a models.Address) models.Address {
		switch {
		case !slices.Contains(f.columns, a):
		case a.Owner == f.processor:
			a.Owner = name
		default:
			a.Owner = name + "-" + a.Owner
		}
		return a
	})
	g.processor, g.isTier = name, true
	return g
}

// asReplica counts the host as one replica of its processor, and of its tier's disks. A panel adds them up.
func (f *frame) asReplica() *frame {
	g := f.clone()
	for column, a := range f.columns {
		for i := range g.rows {
			if row := &g.rows[i]; a.Field == models.Utilization && (f.isTier || a.Owner == f.processor) && value(row, column) >= 0 {
				g.put(row, a.Owner, models.Replicas, 1)
			}
		}
	}
	g.isTier = true
	return g
}

// areReplicas reports whether the hosts of one resource are its replicas, and not one pool of units. Site may be nil.
func areReplicas(hosts []*frame, site *models.Site) bool {
	name := hosts[0].processor
	var r *models.Resource
	if site != nil {
		r = site.Resource(name)
	}
	_, tier := tierNames(hosts[0].host)
	isOther := func(f *frame) bool { _, bare := tierNames(f.host); return bare != tier }
	cores := slices.MaxFunc(hosts, func(a, b *frame) int { return a.file.CPUCount - b.file.CPUCount }).file.CPUCount
	set := hosts[0].entry.set
	switch {
	case !ranAtOnce(hosts):
		return false
	case statedSize(r, models.Replicas) > 0, settingAt(set, models.Address{Owner: name, Field: models.Replicas}) >= 0:
		return true
	}
	isPool := statedSize(r, models.Count) > float64(cores) || settingAt(set, models.Address{Owner: name, Field: models.Count}) >= 0
	return name != defaultProcessor && !isPool && !slices.ContainsFunc(hosts, isOther)
}

// checkReplicas warns of hosts that are not alike, as a database and its standby are not.
func checkReplicas(name string, frames []*frame) models.Diagnostics {
	byHost := map[string]*mean{}
	var all mean
	for _, f := range frames {
		byHost[f.host] = cmp.Or(byHost[f.host], &mean{})
		byHost[f.host].add(f.file.Utilization, float64(f.file.Intervals))
		all.add(f.file.Utilization, float64(f.file.Intervals))
	}
	hosts := hostsOf(frames)
	busiest := slices.MaxFunc(hosts, func(a, b string) int { return cmp.Compare(byHost[a].value(), byHost[b].value()) })
	var fault string
	switch most := byHost[busiest].value(); {
	case slices.ContainsFunc(frames, func(f *frame) bool { return f.file.CPUCount != frames[0].file.CPUCount }):
		fault = "they differ in their numbers of processors"
	case record.IsUneven(most, all.value()):
		fault = busiest + " was " + models.Utilization.Format(most) + " busy against a mean of " + models.Utilization.Format(all.value())
	default:
		return nil
	}
	return models.Diagnostics{models.Warnf("uneven-replicas", "%s are taken for equal replicas of %s, but %s; "+
		"if they do different work, add address: NAME.utilization to each one's measurements entry",
		list(hosts), name, fault).At(models.Address{Owner: name, Field: models.Replicas})}
}

// joinTiers puts the hosts that were run alike into one frame, for where there is no load to join them on.
func joinTiers(usage []*frame, columns []models.Address) (joined []*frame) {
	if !slices.ContainsFunc(usage, func(f *frame) bool { return f.isTier }) {
		return usage
	}
	for len(usage) > 0 {
		var alike []*frame
		alike, usage = runWith(usage[0].entry.set, usage)
		f, hosts := &frame{file: together(filesOf(alike)), entry: alike[0].entry}, newPanel(alike, columns)
		for _, at := range hosts.lead() {
			if row := (Observation{Time: instant(at.To), Duration: at.Length()}); hosts.fill(f, &row, at.Span) {
				f.rows = append(f.rows, row)
			}
		}
		joined = append(joined, f)
	}
	return joined
}
