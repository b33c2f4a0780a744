package cli

import (
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/models"
)

// This file writes a plan as strategic merge patches for Kubernetes. Nothing here contacts a cluster.

// A patchTarget is where a resource runs in a cluster.
type patchTarget struct{ resource, kind, name, container string }

// kubernetesName is a name of an object, as RFC 1123 allows it.
var kubernetesName = regexp.MustCompile(`^[a-z0-9]([-.a-z0-9]{0,251}[a-z0-9])?$`)

func isPatched(r *models.Resource) bool { return r.Replicas > 0 || r.Quota > 0 || r.Request > 0 }

func isPatchField(f models.Field) bool {
	return f == models.Replicas || f == models.Quota || f == models.Request
}

// parsePatchTargets reads the values of --patch.
func parsePatchTargets(site *models.Site, values []string) (targets []patchTarget, err error) {
	kinds := map[string]string{"deployment": "Deployment", "statefulset": "StatefulSet"}
	for _, value := range values {
		resource, place, _ := strings.Cut(value, "=")
		parts := strings.Split(place, "/")
		if len(parts) == 2 {
			parts = append(parts, parts[1])
		}
		kind := kinds[strings.ToLower(parts[0])]
		if len(parts) != 3 || kind == "" || !kubernetesName.MatchString(parts[1]) || !kubernetesName.MatchString(parts[2]) {
			return nil, fmt.Errorf("--patch %s: write RESOURCE=KIND/NAME or RESOURCE=KIND/NAME/CONTAINER, with deployment or statefulset and names in lower case,"+
				" as in db=statefulset/postgres", value)
		}
		a, err := site.Resolve(models.Address{Owner: resource, Field: models.Replicas})
		if err != nil {
			return nil, fmt.Errorf("--patch %s: %w", value, err)
		}
		targets = append(targets, patchTarget{a.Owner, kind, parts[1], parts[2]})
	}
	return targets, nil
}

// targetOf is a deployment and a container of the resource's own name, unless --patch gave others.
func (p *proposal) targetOf(r *models.Resource) (patchTarget, error) {
	if i := slices.IndexFunc(p.targets, func(t patchTarget) bool { return t.resource == r.Name }); i >= 0 {
		return p.targets[i], nil
	}
	if !kubernetesName.MatchString(r.Name) {
		return patchTarget{}, fmt.Errorf("%s cannot be a name in Kubernetes; say where it runs, as in --patch %[1]s=deployment/NAME", r.Name)
	}
	return patchTarget{r.Name, "Deployment", r.Name, r.Name}, nil
}

type patch struct {
	APIVersion string `yaml:"apiVersion"`
	Kind       string
	Metadata   struct{ Name string }
	Spec       struct {
		Replicas int `yaml:",omitempty"`
		Template struct {
			Spec struct{ Containers []container }
		} `yaml:",omitempty"`
	}
}

type container struct {
	Name      string
	Resources struct {
		Requests, Limits struct{ CPU string } `yaml:",omitempty"`
	}
}

func newPatch(t patchTarget, r *models.Resource) (p patch) {
	p.APIVersion, p.Kind, p.Metadata.Name, p.Spec.Replicas = "apps/v1", t.kind, t.name, r.Replicas
	if r.Quota > 0 || r.Request > 0 {
		c := container{Name: t.container}
		c.Resources.Requests.CPU, c.Resources.Limits.CPU = millicores(r.PaidUnits()), millicores(r.Quota)
		p.Spec.Template.Spec.Containers = []container{c}
	}
	return p
}

// millicores rounds up, so that the plan holds. It is "" for none.
func millicores(cores float64) string {
	const rounding = 1e-6
	if cores == 0 {
		return ""
	}
	return fmt.Sprintf("%.0fm", math.Ceil(1000*cores-rounding))
}

// writePatches writes one document for each service, after comments that say what they rest on.
func (p *proposal) writePatches(w io.Writer, said report.Diagnostics) error {
	if p.Best == nil {
		return p.failure()
	}
	var patches []patch
	planned := p.Best.Cases[0].Site
	if i := slices.IndexFunc(p.targets, func(t patchTarget) bool { return !isPatched(planned.Resource(t.resource)) }); i >= 0 {
		return fmt.Errorf("--patch: %s has no replicas, quota or request to patch; state or search one", p.targets[i].resource)
	}
	for _, r := range planned.Resources {
		if isPatched(&r) {
			target, err := p.targetOf(&r)
			if err != nil {
				return err
			}
			patches = append(patches, newPatch(target, &r))
		}
	}
	if patches == nil {
		return errors.New("--format kubernetes: no resource has replicas, a quota or a request, so there is nothing to patch; state or search one")
	}
	for _, line := range slices.Concat(said.Alert(), []string{p.lead()}, said.Warnings) {
		if _, err := fmt.Fprintln(w, "#", report.Printable(line)); err != nil {
			return err
		}
	}
	encoder := yaml.NewEncoder(w)
	encoder.SetIndent(2)
	for _, one := range patches {
		if err := encoder.Encode(one); err != nil {
			return err
		}
	}
	return encoder.Close()
}

// unpatched warns of what the plan changes beside replicas, requests and limits.
func (p *proposal) unpatched() models.Diagnostics {
	if p.Best == nil {
		return nil
	}
	var changes []models.Setting
	for _, s := range p.resultOf(p.Best).Settings {
		f, isGiven := s.Address.Field, settingText(p.Best, s.Address) == "-"
		ofSystem := f == models.Machine || f == models.MaxMPL || p.asked.Site.Resource(s.Address.Owner) != nil
		if ofSystem && !isPatchField(f) && (isGiven || settingText(p.Today, s.Address) != settingText(p.Best, s.Address)) {
			changes = append(changes, s)
		}
	}
	if changes == nil {
		return nil
	}
	return models.Diagnostics{models.Warnf("not-patched", "the plan also needs %s, which no patch can set; change that yourself", settingsText(changes))}
}
