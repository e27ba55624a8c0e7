package program

import (
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/internal/kernel"
)

// BindingOf reads the value that is bound to a Gorgonia node. For Dropout and
// BatchNorm it reads the op's present settings.
type BindingOf[T kernel.Float] struct {
	node      *gorgonia.Node
	size      int
	settings  settings
	converted []T
	raw       []float64 // the settings
}

// Binding reads a value as float64.
type Binding = BindingOf[float64]

// NewBinding returns the binding of a node, which need have no value yet.
func NewBinding(node *gorgonia.Node) *Binding { return newBinding[float64](node) }

func newBinding[T kernel.Float](node *gorgonia.Node) *BindingOf[T] {
	b := &BindingOf[T]{node: node, size: sizeOf(node.Shape()), settings: settingsOf(node)}
	if b.settings != nil {
		b.raw = b.settings(nil)
		b.converted = make([]T, len(b.raw))
	}
	return b
}

// Load returns the node's current value in row-major order. A contiguous
// tensor of T is not copied; anything else is valid until the next Load.
func (b *BindingOf[T]) Load() ([]T, error) {
	if b.settings != nil {
		kernel.Convert(b.converted, b.settings(b.raw[:0]))
		return b.converted, nil
	}
	values, err := flatten(b.node.Value(), &b.converted)
	if err == nil && len(values) != b.size {
		err = fmt.Errorf("has %d values bound, but its shape is %v", len(values), b.node.Shape())
	}
	if err != nil {
		return nil, fmt.Errorf("node %q %w", b.node.Name(), err)
	}
	return values, nil
}

// isCopy reports whether values, which Load returned, are not the tensor's own.
func (b *BindingOf[T]) isCopy(values []T) bool {
	return len(b.converted) > 0 && &values[0] == &b.converted[0]
}

var errUnbound = errors.New("has no value: bind one with gorgonia.Let or WithValue")

// flatten returns the elements of v, using scratch if they must be converted.
func flatten[T kernel.Float](v gorgonia.Value, scratch *[]T) ([]T, error) {
	var scalar T
	switch v := v.(type) {
	case nil:
		return nil, errUnbound
	case *tensor.Dense:
		return flattenDense(v, scratch)
	case *gorgonia.F64:
		scalar = T(*v)
	case *gorgonia.F32:
		scalar = T(*v)
	case *gorgonia.I:
		scalar = T(*v)
	default:
		return nil, fmt.Errorf("holds a %T, not a number or a dense tensor", v)
	}
	*scratch = append((*scratch)[:0], scalar)
	return *scratch, nil
}

func flattenDense[T kernel.Float](t *tensor.Dense, scratch *[]T) ([]T, error) {
	if t == nil {
		return nil, errUnbound
	}
	switch t.Dtype() {
	case tensor.Float64:
		return flattenFloats(t.Float64s(), t, scratch), nil
	case tensor.Float32:
		return flattenFloats(t.Float32s(), t, scratch), nil
	case tensor.Int:
		convert(resize(scratch, sizeOf(t.Shape())), t.Ints(), t)
		return *scratch, nil
	}
	return nil, fmt.Errorf("holds %v values, not float64, float32 or int", t.Dtype())
}

func flattenFloats[T, From kernel.Float](src []From, t *tensor.Dense, scratch *[]T) []T {
	size := sizeOf(t.Shape())
	if !isRowMajor(t) {
		convert(resize(scratch, size), src, t)
		return *scratch
	}
	if same, ok := any(src).([]T); ok {
		return same[:size]
	}
	kernel.Convert(resize(scratch, size), src)
	return *scratch
}

// resize gives a slice a new length, with unspecified contents.
func resize[E any](s *[]E, length int) []E {
	*s = slices.Grow((*s)[:0], length)[:length]
	return *s
}

func convert[T kernel.Float, From kernel.Float | int](dst []T, src []From, t *tensor.Dense) {
	eachRun(t, func(at, offset, stride, count int) {
		for i := range count {
			dst[at+i] = T(src[offset+i*stride])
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
func Store[T kernel.Float](v gorgonia.Value, values []T) error {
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

func store[T, From kernel.Float](dst []T, src []From, t *tensor.Dense) {
	if isRowMajor(t) {
		kernel.Convert(dst[:len(src)], src)
		return
	}
	eachRun(t, func(at, offset, stride, count int) {
		for i := range count {
			dst[offset+i*stride] = T(src[at+i])
		}
	})
}
