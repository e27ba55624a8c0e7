// Package slab hands out long-lived slices from large allocations, which the
// system can back with huge pages. That saves most of the page faults of
// reading a large file.
package slab

import "unsafe"

const (
	smallTotal = 4 << 20 // bytes handed out before slabs pay
	maxSlab    = 32 << 20
)

// Pool hands out slices of a type without pointers. The zero value works, and
// serves one goroutine. A slab is freed when none of its slices is in use.
type Pool[T ~uint8 | ~int32 | ~float64] struct {
	free  []T
	total int
}

// Take returns n zeros.
func (p *Pool[T]) Take(n int) []T {
	size := int(unsafe.Sizeof(T(0)))
	p.total += n * size
	if n > len(p.free) {
		if p.total <= smallTotal || n*size > maxSlab/4 {
			return make([]T, n)
		}
		p.free = make([]T, max(n, min(2*p.total, maxSlab)/size))
		adviseHuge(unsafe.Slice((*byte)(unsafe.Pointer(&p.free[0])), len(p.free)*size))
	}
	taken := p.free[:n:n]
	// Each slice starts on a cache line.
	p.free = p.free[min(len(p.free), (n*size+63)&^63/size):]
	return taken
}
