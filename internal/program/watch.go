package program

import (
	"fmt"
	"hash/maphash"
	"unsafe"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/internal/kernel"
)

// Watch notices changes in the values bound to nodes, even writes in place.
type Watch struct {
	sources []func(*maphash.Hash) error
	hash    maphash.Hash
	last    uint64
}

// NewWatch returns a watch on the given input nodes.
func NewWatch(nodes []*gorgonia.Node) *Watch {
	w := &Watch{}
	for _, node := range nodes {
		source := hasherOf[float64]
		if node.Dtype() == tensor.Float32 {
			source = hasherOf[float32]
		}
		w.sources = append(w.sources, source(node))
	}
	return w
}

// hasherOf returns a function that hashes a node's value, read as T.
func hasherOf[T kernel.Float](node *gorgonia.Node) func(*maphash.Hash) error {
	binding, rows := newBinding[T](node), new(Sparse[T])
	return func(h *maphash.Hash) error {
		if sparse, ok := node.Value().(*tensor.CS); ok {
			if err := rows.load(sparse); err != nil {
				return fmt.Errorf("node %q %w", node.Name(), err)
			}
			hashMemory(h, rows.ends)
			hashMemory(h, rows.index)
			hashMemory(h, rows.value)
			return nil
		}
		values, err := binding.Load()
		if _, isNorm := node.Op().(*gorgonia.BatchNormOp); isNorm && values[0] == 1 {
			values = values[:1] // in training, the running statistics do not count
		}
		hashMemory(h, values)
		return err
	}
}

func hashMemory[E kernel.Float | int | int32](h *maphash.Hash, values []E) {
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(E(0))))
	_, _ = h.Write(bytes) // it never fails
}

// Changed reports whether any value differs from the last call's, going by a
// 64-bit hash.
func (w *Watch) Changed() (bool, error) {
	w.hash.Reset()
	for _, source := range w.sources {
		if err := source(&w.hash); err != nil {
			return false, err
		}
	}
	before := w.last
	w.last = w.hash.Sum64()
	return w.last != before, nil
}
