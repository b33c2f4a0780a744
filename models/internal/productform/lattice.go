package productform

import (
	"math"
	"slices"
)

// strides gives the step in a lattice index for one more job of each class,
// which has up to its top, and then the size of the lattice.
func strides(tops []int) []int {
	strides := make([]int, len(tops)+1)
	strides[0] = 1
	for c, top := range tops {
		strides[c+1] = strides[c] * (top + 1)
	}
	return strides
}

// advance moves to the population with the next index.
func advance(population, top []int) {
	for c := range population {
		if population[c]++; population[c] <= top[c] {
			return
		}
		population[c] = 0
	}
}

// A corner is a whole population whose measures count towards a point's.
type corner struct {
	point  int
	index  int // in the lattice of populations
	weight float64
	sums   []float64 // the point's means, by slot
}

func (c *corner) add(slot int, value float64) { c.sums[slot] += c.weight * value }

func countCorners(classes []int, points [][]float64) (corners float64) {
	for _, point := range points {
		count := 1.0
		for _, c := range classes {
			if point[c] != math.Floor(point[c]) {
				count *= 2
			}
		}
		corners += count
	}
	return corners
}

// cornersOf lists the whole populations of some classes around each point, by rising index.
func cornersOf(classes, strides []int, points [][]float64, means []Means) []corner {
	corners := make([]corner, 0, int(countCorners(classes, points)))
	for i, point := range points {
		first := len(corners)
		corners = append(corners, corner{point: i, weight: 1})
		for c, class := range classes {
			whole, fraction := math.Modf(point[class])
			for j := range corners[first:] {
				below := &corners[first+j]
				below.index += int(whole) * strides[c]
				if fraction > 0 {
					above := corner{point: i, index: below.index + strides[c], weight: below.weight * fraction}
					below.weight *= 1 - fraction
					corners = append(corners, above)
				}
			}
		}
	}
	slices.SortFunc(corners, func(a, b corner) int { return a.index - b.index })
	for i := range corners {
		corners[i].sums = means[corners[i].point].all
	}
	return corners
}
