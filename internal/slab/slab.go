// Package slab makes large allocations that the system can back with huge
// pages. On a virtual machine, the faults of small pages can cost more than the
// arithmetic that is then done in them.
package slab

import "unsafe"

const (
	leastHuge = 1 << 20 // bytes from which huge pages pay
	maxSlab   = 32 << 20
)

// Plain is a type without pointers.
type Plain interface{ ~uint8 | ~int32 | ~float64 }

// Make returns n zeros.
func Make[T any](n int) []T {
	values := make([]T, n)
	if size := n * int(unsafe.Sizeof(values[0])); size >= leastHuge {
		adviseHuge(unsafe.Pointer(&values[0]), uintptr(size))
	}
	return values
}

// Grown returns n zeros to replace a buffer that is too small. A small one that has to
// grow is likely to grow again, so the new one has room for that.
func Grown[T Plain](old []T, n int) []T {
	const small = 1 << 21
	return Make[T](max(n, min(4*cap(old), small)))[:n]
}

// Zeroed makes *buffer n zeros, in its own memory if it can, and returns it.
func Zeroed[T Plain](buffer *[]T, n int) []T {
	if cap(*buffer) < n {
		*buffer = Grown(*buffer, n)
	} else {
		*buffer = (*buffer)[:n]
		clear(*buffer)
	}
	return *buffer
}

// Pool hands out long-lived slices. The zero value works, and serves one
// goroutine. A slab is freed when none of its slices is in use.
type Pool[T Plain] struct {
	free  []T
	total int
}

// Take returns n zeros.
func (p *Pool[T]) Take(n int) []T {
	size := int(unsafe.Sizeof(T(0)))
	p.total += n * size
	if n > len(p.free) {
		if p.total <= leastHuge || n*size > maxSlab/4 {
			return Make[T](n)
		}
		p.free = Make[T](max(n, min(2*p.total, maxSlab)/size))
	}
	taken := p.free[:n:n]
	// Each slice starts on a cache line.
	p.free = p.free[min(len(p.free), (n*size+63)&^63/size):]
	return taken
}

// Taken returns the bytes that have been handed out.
func (p *Pool[T]) Taken() int { return p.total }

// Keep returns a lasting copy of values, or nil if there are none. It cuts the
// copy from spare if that has room.
func (p *Pool[T]) Keep(values []T, spare *[]float64) []T {
	if len(values) == 0 {
		return nil
	}
	var kept []T
	if words := (len(values)*int(unsafe.Sizeof(T(0))) + 7) / 8; words <= len(*spare) {
		kept, *spare = unsafe.Slice((*T)(unsafe.Pointer(&(*spare)[0])), len(values)), (*spare)[words:]
	} else {
		kept = p.Take(len(values))
	}
	copy(kept, values)
	return kept
}
