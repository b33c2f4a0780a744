package papers

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/headroom/headroom/models/internal/network"
)

func room(jobs, channels int, rho float64) *network.Network {
	net := centralServer(batch("batch", float64(jobs), 0.1, 0.1*rho))
	net.Stations[1].Units = channels
	return net
}

func alpha(t reporter, net *network.Network) float64 {
	t.Helper()
	return solver(FiniteRoom).must(t, net).Stations[0].Utilization
}

func TestFiniteRoomClosedForms(t *testing.T) {
	for _, tc := range []struct {
		name           string
		jobs, channels int
		rho, want      float64
	}{
		{"one job gives 1/(1+ρ)", 1, 3, 1.5, 0.4},
		{"balanced gives N/(N+1)", 7, 1, 1, 7.0 / 8},
		{"one channel gives (1−ρ^N)/(1−ρ^(N+1))", 4, 1, 2, 15.0 / 31},
		{"a channel each gives 1 − Erlang's loss", 2, 5, 2, 1 - 2.0/5},
		{"solved in high precision", 6, 2, 2.61, 0.715396424622},
		{"the bound S/ρ is reached", 100_000, 3, 40, 3.0 / 40},
		{"no jobs", 0, 1, 1, 0},
	} {
		checkClose(t, tc.name, alpha(t, room(tc.jobs, tc.channels, tc.rho)), tc.want, 1e-9)
	}
}

func TestFiniteRoomRisesToItsBound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		jobs, channels := rapid.IntRange(1, 300).Draw(t, "N"), rapid.IntRange(1, 40).Draw(t, "S")
		rho := math.Exp(rapid.Float64Range(-5, 5).Draw(t, "log ρ"))
		got, bound := alpha(t, room(jobs, channels, rho)), min(1, float64(channels)/rho)
		moreJobs, moreChannels := alpha(t, room(jobs+1, channels, rho)), alpha(t, room(jobs, channels+1, rho))
		if got > min(bound, moreJobs, moreChannels)+1e-10 {
			t.Errorf("α = %v; the bound is %v, a further job gives %v and a further channel %v", got, bound, moreJobs, moreChannels)
		}
	})
}

// With demands of 1, the normalization constants are G(2) = ½ + 1 + 1 and G(1) = 2.
func TestFiniteRoomWithTwoProcessors(t *testing.T) {
	net := room(2, 1, 1)
	net.Stations[0].Units = 2
	checkClose(t, "throughput", solver(FiniteRoom).must(t, net).Classes[0].Throughput, 10*2/2.5, 1e-12)
}
