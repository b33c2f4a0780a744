package papers

import (
	"testing"

	"github.com/headroom/headroom/models/internal/network"
)

func dualProcessor(rateA, rateB float64) *network.Network {
	return &network.Network{
		Stations: []network.Station{processor("cpu1", 1), processor("cpu2", 1), channel("io")},
		Classes:  []network.Class{transaction("a", rateA, 0, 0.25, 0, 0.1), transaction("b", rateB, 0, 0, 0.2, 0.4)},
	}
}

// The loads are 0.5, 0.2 and 0.6, and each demand is stretched by 1/(1 − load).
func TestOpenJobMix(t *testing.T) {
	solution := solver(JobMix).must(t, dualProcessor(2, 1))
	checkClose(t, "response of a", solution.Classes[0].Response, 0.25/0.5+0.1/0.4, 1e-12)
	checkClose(t, "response of b", solution.Classes[1].Response, 0.25+1, 1e-12)
	checkClose(t, "queue at io", solution.Stations[2].Queue, 0.6/0.4, 1e-12)
	checkClose(t, "response of a lone b", solver(JobMix).must(t, dualProcessor(2, 0)).Classes[1].Response, 0.2+0.4/0.8, 1e-12)
}

func TestJobMixNamesTheOverload(t *testing.T) {
	solution := solver(JobMix).must(t, dualProcessor(2, 3))
	if len(solution.Overloads) != 1 || solution.Overloads[0].Name != "io" || solution.Stations[2].Utilization != 1 {
		t.Fatalf("overloads %v and stations %v, want io overloaded and full", solution.Overloads, solution.Stations)
	}
	checkClose(t, "load", solution.Overloads[0].Load, 1.4, 1e-12)
}

// G(1,1) = 2·1·2 + 2·3·4 + 1·4 + 3·2 = 38, G(0,1) = 6 and G(1,0) = 4.
func TestClosedJobMix(t *testing.T) {
	solution := solver(JobMix).must(t, centralServer(batch("a", 1, 1, 3), batch("b", 1, 2, 4)))
	checkClose(t, "throughput of a", solution.Classes[0].Throughput, 6.0/38, 1e-12)
	checkClose(t, "throughput of b", solution.Classes[1].Throughput, 4.0/38, 1e-12)
}

func TestUnpooledChannelsAreSeparateChannels(t *testing.T) {
	for _, class := range []network.Class{batch("a", 5, 1, 3), transaction("a", 0.4, 0, 1, 3)} {
		unpooled := centralServer(class)
		unpooled.Stations[1].Units, unpooled.Stations[1].Separate = 2, true
		class.Demands = []float64{1, 1.5, 1.5}
		separate := centralServer(class)
		separate.Stations = append(separate.Stations, channel("io2"))
		checkClose(t, "response", solver(JobMix).must(t, unpooled).Classes[0].Response, solver(JobMix).must(t, separate).Classes[0].Response, 1e-12)
	}
}
