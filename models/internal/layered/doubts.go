package layered

import "github.com/headroom/headroom/models/internal/network"

func doubts(views []view) []network.Doubt {
	for _, v := range views {
		if v.unsettled {
			return []network.Doubt{{Kind: network.NotConverged}}
		}
	}
	return nil
}
