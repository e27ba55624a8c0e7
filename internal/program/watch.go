package program

import (
	"hash/maphash"
	"unsafe"

	"gorgonia.org/gorgonia"
)

// Watch notices changes in the values bound to nodes, even writes in place.
type Watch struct {
	bindings []*Binding
	hash     maphash.Hash
	last     uint64
}

// NewWatch returns a watch on the given input nodes.
func NewWatch(nodes []*gorgonia.Node) *Watch {
	w := &Watch{}
	for _, node := range nodes {
		w.bindings = append(w.bindings, NewBinding(node))
	}
	return w
}

// Changed reports whether any value differs from the last call's, going by a
// 64-bit hash.
func (w *Watch) Changed() (bool, error) {
	w.hash.Reset()
	for _, binding := range w.bindings {
		values, err := binding.Load()
		if err != nil {
			return false, err
		}
		_, _ = w.hash.Write(unsafe.Slice((*byte)(unsafe.Pointer(&values[0])), 8*len(values))) // it never fails
	}
	before := w.last
	w.last = w.hash.Sum64()
	return w.last != before, nil
}

// Data returns the nodes, other than parameters, whose bound values the cost reads.
func (c Cost) Data() []*gorgonia.Node {
	var data []*gorgonia.Node
	onParams := DependenceOn(c.Params...)
	for _, n := range Sorted(c.Value) {
		if n.Kind == Input && !onParams.Has(n) {
			data = append(data, n.Origin)
		}
	}
	return data
}
