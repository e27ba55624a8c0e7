package program

import (
	"errors"
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// Binding reads the value that is bound to a Gorgonia node.
type Binding struct {
	node      *gorgonia.Node
	size      int
	converted []float64
}

// NewBinding returns the binding of a node, which need have no value yet.
func NewBinding(node *gorgonia.Node) *Binding {
	return &Binding{node: node, size: sizeOf(node.Shape())}
}

// Load returns the node's current value in row-major order. A contiguous
// float64 tensor is not copied; anything else is valid until the next Load.
func (b *Binding) Load() ([]float64, error) {
	values, err := flatten(b.node.Value(), &b.converted)
	if err == nil && len(values) != b.size {
		err = fmt.Errorf("has %d values bound, but its shape is %v", len(values), b.node.Shape())
	}
	if err != nil {
		return nil, fmt.Errorf("node %q %w", b.node.Name(), err)
	}
	return values, nil
}

var errUnbound = errors.New("has no value: bind one with gorgonia.Let or WithValue")

// flatten returns the elements of v, using scratch if they must be converted.
func flatten(v gorgonia.Value, scratch *[]float64) ([]float64, error) {
	var scalar float64
	switch v := v.(type) {
	case nil:
		return nil, errUnbound
	case *tensor.Dense:
		return flattenDense(v, scratch)
	case *gorgonia.F64:
		scalar = float64(*v)
	case *gorgonia.F32:
		scalar = float64(*v)
	case *gorgonia.I:
		scalar = float64(*v)
	default:
		return nil, fmt.Errorf("holds a %T, not a number or a dense tensor", v)
	}
	*scratch = append((*scratch)[:0], scalar)
	return *scratch, nil
}

func flattenDense(t *tensor.Dense, scratch *[]float64) ([]float64, error) {
	if t == nil {
		return nil, errUnbound
	}
	size := sizeOf(t.Shape())
	if t.Dtype() == tensor.Float64 && isRowMajor(t) {
		return t.Float64s()[:size], nil
	}
	if cap(*scratch) < size {
		*scratch = make([]float64, size)
	}
	dst := (*scratch)[:size]
	switch t.Dtype() {
	case tensor.Float64:
		convert(dst, t.Float64s(), t)
	case tensor.Float32:
		convert(dst, t.Float32s(), t)
	case tensor.Int:
		convert(dst, t.Ints(), t)
	default:
		return nil, fmt.Errorf("holds %v values, not float64, float32 or int", t.Dtype())
	}
	return dst, nil
}

func convert[T float64 | float32 | int](dst []float64, src []T, t *tensor.Dense) {
	eachRun(t, func(at, offset, stride, count int) {
		for i := range count {
			dst[at+i] = float64(src[offset+i*stride])
		}
	})
}

// strideOf allows for vectors of two dimensions, which may have one stride.
func strideOf(t *tensor.Dense, axis int) int {
	strides := t.Strides()
	if len(strides) == 0 {
		return 1
	}
	return strides[min(axis, len(strides)-1)]
}

func isRowMajor(t *tensor.Dense) bool {
	dims, want := t.Shape(), 1
	for axis := len(dims) - 1; axis >= 0; axis-- {
		if dims[axis] > 1 && strideOf(t, axis) != want {
			return false
		}
		want *= dims[axis]
	}
	return true
}

// eachRun visits t in row-major order: count elements from position at are
// stored stride apart from offset.
func eachRun(t *tensor.Dense, visit func(at, offset, stride, count int)) {
	dims := t.Shape()
	size := sizeOf(dims)
	if isRowMajor(t) {
		visit(0, 0, 1, size)
		return
	}
	last := len(dims) - 1
	for at := 0; at < size; at += dims[last] {
		offset, rest := 0, at/dims[last]
		for axis := last - 1; axis >= 0; axis-- {
			offset += rest % dims[axis] * strideOf(t, axis)
			rest /= dims[axis]
		}
		visit(at, offset, strideOf(t, last), dims[last])
	}
}

// Store overwrites the elements of v, in place, with values in row-major order.
func Store(v gorgonia.Value, values []float64) error {
	if v == nil {
		return errUnbound
	}
	if size := sizeOf(v.Shape()); size != len(values) {
		return fmt.Errorf("has room for %d values, not %d", size, len(values))
	}
	switch v := v.(type) {
	case *gorgonia.F64:
		*v = gorgonia.F64(values[0])
		return nil
	case *gorgonia.F32:
		*v = gorgonia.F32(values[0])
		return nil
	case *tensor.Dense:
		switch v.Dtype() {
		case tensor.Float64:
			store(v.Float64s(), values, v)
			return nil
		case tensor.Float32:
			store(v.Float32s(), values, v)
			return nil
		}
	}
	return fmt.Errorf("holds a %T of %v, not dense floating-point values", v, v.Dtype())
}

func store[T float64 | float32](dst []T, src []float64, t *tensor.Dense) {
	eachRun(t, func(at, offset, stride, count int) {
		for i := range count {
			dst[offset+i*stride] = T(src[at+i])
		}
	})
}
