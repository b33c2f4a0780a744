// Package grid numbers the points of a product of finite axes, and cuts it into boxes.
package grid

// A Point is one choice on every axis. Points compare as their choices do, first axis first.
type Point int64

// A Box is every point whose choices lie between those of Low and High.
type Box struct{ Low, High Point }

// Single reports whether the box holds one point.
func (b Box) Single() bool { return b.Low == b.High }

// A Grid is a product of axes. With no axes it has one point.
type Grid struct {
	lengths, strides []Point
	size             Point
}

// New makes a grid from the lengths of its axes, whose product must fit an int64.
func New(lengths []int) Grid {
	g := Grid{make([]Point, len(lengths)), make([]Point, len(lengths)), 1}
	for axis := len(lengths) - 1; axis >= 0; axis-- {
		g.lengths[axis], g.strides[axis] = Point(lengths[axis]), g.size
		g.size *= g.lengths[axis]
	}
	return g
}

// Size is the number of points.
func (g Grid) Size() int64 { return int64(g.size) }

// Whole is the box of all points.
func (g Grid) Whole() Box { return Box{0, g.size - 1} }

// At is the choice that p makes on the axis.
func (g Grid) At(p Point, axis int) int { return int(p / g.strides[axis] % g.lengths[axis]) }

// Move is p with another choice on the axis.
func (g Grid) Move(p Point, axis, choice int) Point {
	return p + Point(choice-g.At(p, axis))*g.strides[axis]
}

// Varies reports whether the box has several choices on the axis.
func (g Grid) Varies(b Box, axis int) bool { return g.At(b.Low, axis) < g.At(b.High, axis) }

// Cut divides a box into the choices on the axis up to last, and those after it.
func (g Grid) Cut(b Box, axis, last int) [2]Box {
	return [2]Box{{b.Low, g.Move(b.High, axis, last)}, {g.Move(b.Low, axis, last+1), b.High}}
}

// Corner is the point of the box that is highest on the axes marked high, and lowest on the others.
func (g Grid) Corner(b Box, high []bool) Point {
	p := b.Low
	for axis, isHigh := range high {
		if isHigh {
			p = g.Move(p, axis, g.At(b.High, axis))
		}
	}
	return p
}

// Holds reports whether p is in the box.
func (g Grid) Holds(b Box, p Point) bool {
	for axis := range g.lengths {
		if choice := g.At(p, axis); choice < g.At(b.Low, axis) || choice > g.At(b.High, axis) {
			return false
		}
	}
	return true
}
