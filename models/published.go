package models

import (
	"context"

	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/papers"
)

// solvePublished takes one of the methods that are a paper.
func solvePublished(ctx context.Context, net *network.Network, method Method) (*network.Solution, error) {
	switch method {
	case FiniteRoom:
		return papers.FiniteRoom(net)
	case SerialPrograms:
		return papers.SerialPrograms(ctx, net)
	case ClassComposition:
		return papers.ClassComposition(net)
	default:
		return papers.JobMix(net)
	}
}
