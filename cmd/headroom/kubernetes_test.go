package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/headroom/headroom/cmd/internal/cli"
)

// manifest has a sidecar and a memory limit, which a patch must leave as they are.
func manifest(kind, name, container string) string {
	return fmt.Sprintf(`apiVersion: apps/v1
kind: %s
metadata: {name: %s}
spec:
  replicas: 9
  template:
    spec:
      containers:
        - {name: proxy, image: proxy, resources: {requests: {cpu: 10m}}}
        - {name: %s, image: app, resources: {requests: {cpu: "9"}, limits: {memory: 1Gi}}}
`, kind, name, container)
}

// kubectl runs with no configuration, so it has no cluster to contact.
func kubectl(t *testing.T, stdin string, args ...string) string {
	t.Helper()
	if _, err := exec.LookPath("kubectl"); err != nil && os.Getenv("HEADROOM_TEST_TOOLS") == "required" {
		t.Fatal(err)
	} else if err != nil {
		t.Skip("kubectl is not installed")
	}
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "kubectl", args...)
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + t.TempDir(), "KUBECONFIG=" + os.DevNull}
	cmd.Stdin, cmd.Stderr = strings.NewReader(stdin), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("kubectl %s: %v\n%s", strings.Join(args, " "), err, &stderr)
	}
	return string(out)
}

func TestKubectlAppliesThePatches(t *testing.T) {
	var stdout, stderr bytes.Buffer
	status := cli.Run([]string{
		"plan", filepath.Join(repository(t), "configs/services/headroom.yaml"), "--format", "kubernetes", "--patch", "stock=statefulset/inventory/app",
		"--search", "web.replicas=4", "--search", "web.quota=1.2345", "--search", "stock.replicas=3", "--set", "price.request=400m",
	}, nil, &stdout, &stderr)
	if status != 0 {
		t.Fatalf("status %d: %s", status, &stderr)
	}
	const sidecar = `proxy{"requests":{"cpu":"10m"}} `
	objects := []struct{ manifest, want string }{
		{manifest("Deployment", "web", "web"), `4 ` + sidecar + `web{"limits":{"cpu":"1235m","memory":"1Gi"},"requests":{"cpu":"1235m"}} `},
		{manifest("StatefulSet", "inventory", "app"), `3 ` + sidecar + `app{"limits":{"memory":"1Gi"},"requests":{"cpu":"9"}} `},
		{manifest("Deployment", "price", "price"), `2 ` + sidecar + `price{"limits":{"memory":"1Gi"},"requests":{"cpu":"400m"}} `},
	}
	patches := strings.Split(stdout.String(), "\n---\n")
	if len(patches) != len(objects) {
		t.Fatalf("want %d patches:\n%s", len(objects), &stdout)
	}
	const shown = `jsonpath={.spec.replicas} {range .spec.template.spec.containers[*]}{.name}{.resources} {end}`
	folder := t.TempDir()
	var manifests []string
	for i, o := range objects {
		patch := writeIn(t, folder, "patch.yaml", patches[i])
		if got := kubectl(t, o.manifest, "patch", "--local", "-f", "-", "--patch-file", patch, "-o", shown); got != o.want {
			t.Errorf("patched to %s, want %s, by\n%s", got, o.want, patches[i])
		}
		manifests = append(manifests, o.manifest)
	}

	// Kustomize takes the whole file at once.
	writeIn(t, folder, "patches.yaml", stdout.String())
	writeIn(t, folder, "all.yaml", strings.Join(manifests, "---\n"))
	writeIn(t, folder, "kustomization.yaml", "resources: [all.yaml]\npatches: [{path: patches.yaml}]\n")
	built := kubectl(t, "", "kustomize", folder)
	for _, want := range []string{"replicas: 4", "replicas: 3", "replicas: 2", "cpu: 1235m", "cpu: 400m", "cpu: 10m", "memory: 1Gi"} {
		if !strings.Contains(built, want) {
			t.Errorf("kustomize gives no %q:\n%s", want, built)
		}
	}
}
