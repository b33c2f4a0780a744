package models

import (
	"strings"
	"testing"

	"github.com/headroom/headroom/models/internal/network"
)

func TestEveryDoubtHasItsOwnWords(t *testing.T) {
	net := &network.Network{Stations: []network.Station{{Name: "cpu"}}, Classes: []network.Class{{Name: "web"}}}
	for kind := range network.DoubtKinds {
		d := describeDoubt(net, network.Doubt{Kind: kind})
		if strings.Contains(d.Text, unnamedDoubt) || !strings.Contains(d.Text, d.Address.Owner) {
			t.Errorf("kind %d reads %q at %s", kind, d.Text, d.Address)
		}
	}
}
