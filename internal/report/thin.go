package report

import (
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
)

// A vertex is a point of a curve on the canvas.
type vertex struct {
	vg.Point
	starts bool // no line leads here
}

const (
	maxVertices           = 900
	stripWidth  vg.Length = 2
)

// thin shortens a long path without changing its look: of the points that
// follow one another within a narrow strip it keeps the first, the lowest, the
// highest and the last, so spikes survive.
func thin(path []vertex) []vertex {
	if len(path) <= maxVertices {
		return path
	}
	kept := extremes(path, func(first, i int) bool {
		return math.Abs(float64(path[i].X-path[first].X)) < float64(stripWidth)
	})
	if len(kept) <= maxVertices {
		return kept
	}
	// The path doubles back on itself, so strips do not bound its length.
	length := 4*len(path)/maxVertices + 1
	return extremes(path, func(first, i int) bool { return i-first < length })
}

// extremes splits path into runs and keeps the outline of each.
func extremes(path []vertex, sameRun func(first, i int) bool) []vertex {
	var kept []vertex
	for first := 0; first < len(path); {
		low, high, end := first, first, first+1
		for ; end < len(path) && sameRun(first, end); end++ {
			if path[end].Y < path[low].Y {
				low = end
			}
			if path[end].Y > path[high].Y {
				high = end
			}
		}
		previous := first - 1
		for _, i := range slices.Compact([]int{first, min(low, high), max(low, high), end - 1}) {
			starts := slices.ContainsFunc(path[previous+1:i+1], func(v vertex) bool { return v.starts })
			kept = append(kept, vertex{Point: path[i].Point, starts: starts})
			previous = i
		}
		first = end
	}
	return kept
}

// pieces splits a path into unbroken lines.
func pieces(path []vertex) [][]vg.Point {
	var lines [][]vg.Point
	for _, v := range path {
		if v.starts || lines == nil {
			lines = append(lines, nil)
		}
		lines[len(lines)-1] = append(lines[len(lines)-1], v.Point)
	}
	return lines
}
