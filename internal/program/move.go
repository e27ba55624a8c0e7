package program

import (
	"fmt"

	"github.com/descent/descent/internal/kernel"
)

// shortRun is the length below which a loop beats a kernel call.
const shortRun = 8

// structure runs a step that is not elementwise.
func (r *Runner) structure(s *step) error {
	n, dst, x := s.node, r.values[s.results[0]], r.values[s.args[0]]
	switch n.Kind {
	case MatMul:
		r.multiply(dst, x, r.values[s.args[1]], n.Product)
	case Sum:
		sumAlong(dst, x, n.Axis)
	case Max, Shift:
		maxAlong(dst, x, n.Axis)
	case Expand:
		expand(dst, x, n.Axis)
	case Slice, Pad:
		moveSpan(dst, x, n)
	case Concat:
		at := 0
		for row := range n.Axis.Outer {
			for i, part := range n.Args {
				width := part.Size / n.Axis.Outer
				at += copy(dst[at:], r.values[s.args[i]][row*width:][:width])
			}
		}
	case Permute:
		permute(dst, x, n.Dims, n.Order)
	default:
		return moveListed(dst, x, r.values[s.args[1]], n)
	}
	return nil
}

func sumAlong(dst, x []float64, axis Axis) {
	width := axis.Len * axis.Inner
	for o := range axis.Outer {
		if axis.Inner == 1 {
			dst[o] = pairwiseSum(x[o*width:][:width])
			continue
		}
		sums := dst[o*axis.Inner:][:axis.Inner]
		copy(sums, x[o*width:])
		for i := 1; i < axis.Len; i++ {
			addTo(sums, x[o*width+i*axis.Inner:])
		}
	}
}

// pairwiseSum keeps the rounding error of a long sum near that of a short one.
func pairwiseSum(x []float64) float64 {
	const leaf = 1024
	if len(x) > leaf {
		return pairwiseSum(x[:len(x)/2]) + pairwiseSum(x[len(x)/2:])
	}
	if len(x) >= 2*shortRun {
		return kernel.Sum(x)
	}
	sum := 0.0
	for _, v := range x {
		sum += v
	}
	return sum
}

func addTo(dst, x []float64) {
	if len(dst) >= shortRun {
		kernel.Add(dst, dst, x)
		return
	}
	for i, v := range x[:len(dst)] {
		dst[i] += v
	}
}

func maxAlong(dst, x []float64, axis Axis) {
	for o := range axis.Outer {
		block := x[o*axis.Len*axis.Inner:][:axis.Len*axis.Inner]
		for j := range axis.Inner {
			largest := block[j]
			for i := j + axis.Inner; i < len(block); i += axis.Inner {
				largest = max(largest, block[i])
			}
			dst[o*axis.Inner+j] = largest
		}
	}
}

func expand(dst, x []float64, axis Axis) {
	if len(x) == 1 {
		fill(dst, x[0])
		return
	}
	width := axis.Len * axis.Inner
	for o := range axis.Outer {
		block := dst[o*width:][:width]
		if axis.Inner == 1 {
			fill(block, x[o])
			continue
		}
		for done := copy(block, x[o*axis.Inner:][:axis.Inner]); done < width; {
			done += copy(block[done:], block[:done])
		}
	}
}

// moveSpan runs a Slice or a Pad.
func moveSpan(dst, x []float64, n *Node) {
	axis, span := n.Axis, n.Span
	run := axis.Inner
	if span.Step == 1 {
		run, span.Count = run*span.Count, 1
	}
	if n.Kind == Pad {
		clear(dst)
	}
	for o := range axis.Outer {
		for i := range span.Count {
			packed, spread := (o*span.Count+i)*run, (o*axis.Len+span.Start+i*span.Step)*axis.Inner
			if n.Kind == Pad {
				copy(dst[spread:], x[packed:][:run])
			} else {
				copy(dst[packed:], x[spread:][:run])
			}
		}
	}
}

// moveListed runs a Take or a Put.
func moveListed(dst, x, positions []float64, n *Node) error {
	axis := n.Axis
	if n.Kind == Put {
		clear(dst)
	}
	for i, position := range positions {
		if !(position >= 0 && position < float64(axis.Len)) {
			return fmt.Errorf("ByIndices: index %v is outside an axis of length %d", position, axis.Len)
		}
		for o := range axis.Outer {
			packed, spread := (o*len(positions)+i)*axis.Inner, (o*axis.Len+int(position))*axis.Inner
			if n.Kind == Put {
				addTo(dst[spread:][:axis.Inner], x[packed:])
			} else {
				copy(dst[packed:], x[spread:][:axis.Inner])
			}
		}
	}
	return nil
}

func permute(dst, x []float64, dims, order []int) {
	if len(dims) == 2 {
		kernel.Transpose(dst, x, dims[0], dims[1])
		return
	}
	gather(dst, x, dims, order)
}

// gather fills dst with the elements of x met by walking the given axes.
func gather(dst, x []float64, dims, axes []int) {
	count, stride := dims[axes[0]], sizeOf(dims[axes[0]+1:])
	part := len(dst) / count
	for i := range count {
		if len(axes) == 1 {
			dst[i] = x[i*stride]
		} else {
			gather(dst[i*part:][:part], x[i*stride:], dims, axes[1:])
		}
	}
}
