package program

import (
	"fmt"

	"github.com/descent/descent/internal/kernel"
)

// shortRun is the length below which a loop beats a kernel call.
const shortRun = 8

// structure runs a tile of a step that is not elementwise.
func (t *tile[T]) structure(s *step, c *cut, out, in *[3][]T) error {
	n, dst, x := s.node, out[0], in[0]
	axis := n.Axis
	axis.Outer = t.count(axis.Outer)
	switch n.Kind {
	case MatMul:
		switch {
		case n.Args[0].Kind != sparseInput:
			t.multiply(s, c, dst, x, in[1])
		case n.Product.TransA:
			t.scatter(s, dst, x)
		default:
			t.gather(s, dst, x)
		}
	case Sum, Max, Shift:
		t.reduce(n, c, dst, x)
	case Expand:
		if c.whole[0] {
			axis.Outer, axis.Len = 1, t.count(axis.Len)
		}
		expand(dst, x, axis)
	case Slice, Pad:
		moveSpan(dst, x, n, axis)
	case Concat:
		at := 0
		for i, part := range n.Args {
			width, src := part.Size/n.Axis.Outer, t.view(s.args[i])
			for row := range axis.Outer {
				copy(dst[row*axis.Len+at:], src[row*width:][:width])
			}
			at += width
		}
	case Permute:
		t.permute(n, c, dst, x)
	case Take, Put:
		return moveListed(dst, x, in[1], n, axis)
	case random:
		kernel.Uniform(dst, t.space.keyOf(int(n.Value)), t.start(n.Size))
	default:
		w := n.window
		w.images = t.count(w.images)
		slide(n.Kind, &w, out, in)
	}
	return nil
}

func (t *tile[T]) reduce(n *Node, c *cut, dst, x []T) {
	length, inner := n.Axis.Len, n.Axis.Inner
	switch {
	case c.way == bySum:
		sumRows(dst, x, t.count(length), inner, !t.isFirst)
	case c.whole[0]:
		reduceRows(n.Kind, dst, x[t.start(inner):], length, inner)
	default:
		for o := range len(dst) / inner {
			reduceRows(n.Kind, dst[o*inner:][:inner], x[o*length*inner:], length, inner)
		}
	}
}

// reduceRows sets dst to the sum or the maximum of rows that are stride apart.
func reduceRows[T kernel.Float](kind Kind, dst, x []T, rows, stride int) {
	switch {
	case kind == Sum:
		sumRows(dst, x, rows, stride, false)
	case len(dst) >= shortRun:
		copy(dst, x)
		for i := 1; i < rows; i++ {
			kernel.Max(dst, dst, x[i*stride:])
		}
	default:
		for j := range dst {
			largest := x[j]
			for i := 1; i < rows; i++ {
				largest = max(largest, x[i*stride+j])
			}
			dst[j] = largest
		}
	}
}

func sumRows[T kernel.Float](dst, x []T, rows, stride int, add bool) {
	if !add {
		clear(dst)
	}
	if stride == 1 {
		dst[0] += pairwiseSum(x[:rows])
		return
	}
	for i := range rows {
		addTo(dst, x[i*stride:])
	}
}

// pairwiseSum keeps the rounding error of a long sum near that of a short one.
func pairwiseSum[T kernel.Float](x []T) T {
	const leaf = 1024
	if len(x) > leaf {
		return pairwiseSum(x[:len(x)/2]) + pairwiseSum(x[len(x)/2:])
	}
	if len(x) >= 2*shortRun {
		return kernel.Sum(x)
	}
	var sum T
	for _, v := range x {
		sum += v
	}
	return sum
}

func addTo[T kernel.Float](dst, x []T) {
	if len(dst) >= shortRun {
		kernel.Add(dst, dst, x)
		return
	}
	for i, v := range x[:len(dst)] {
		dst[i] += v
	}
}

func expand[T kernel.Float](dst, x []T, axis Axis) {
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
func moveSpan[T kernel.Float](dst, x []T, n *Node, axis Axis) {
	span := n.Span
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
func moveListed[T kernel.Float](dst, x, positions []T, n *Node, axis Axis) error {
	if n.Kind == Put {
		clear(dst)
	}
	for i, position := range positions {
		if !(position >= 0 && float64(position) < float64(axis.Len)) {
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

func (t *tile[T]) permute(n *Node, c *cut, dst, x []T) {
	dims := n.Dims
	if c.whole[0] {
		kernel.TransposeBlock(dst, dims[1], x[t.start(dims[2]):], dims[2], dims[1], t.count(dims[2]))
		return
	}
	size := n.Size / dims[0]
	for at := 0; at < len(dst); at += size {
		if len(dims) == 3 {
			kernel.Transpose(dst[at:], x[at:], dims[1], dims[2])
		} else {
			walkAxes(dst[at:][:size], x[at:], dims, n.Order[1:])
		}
	}
}

// walkAxes fills dst with the elements of x met by walking the given axes.
func walkAxes[T kernel.Float](dst, x []T, dims, axes []int) {
	if len(axes) == 0 || len(axes) == 1 && axes[0] == len(dims)-1 {
		copy(dst, x)
		return
	}
	count, stride := dims[axes[0]], sizeOf(dims[axes[0]+1:])
	part := len(dst) / count
	for i := range count {
		if len(axes) == 1 {
			dst[i] = x[i*stride]
		} else {
			walkAxes(dst[i*part:][:part], x[i*stride:], dims, axes[1:])
		}
	}
}
