package parallel

import (
	"cmp"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/slab"
)

// Sums adds vectors that are computed in a fixed number of parts. The parts
// are added in order, so the total does not depend on the number of threads.
type Sums struct {
	partial []float64
	stride  int
	errs    []error
}

// NewSums returns room for the given number of vectors of up to size elements.
func NewSums(parts, size int) *Sums {
	s := new(Sums)
	s.Resize(parts, size)
	return s
}

// Resize makes s as NewSums would, in the same memory if that is enough.
func (s *Sums) Resize(parts, size int) {
	s.stride = (size + 15) &^ 7 // no two parts share a cache line
	if cap(s.partial) < parts*s.stride {
		s.partial = slab.Grown(s.partial, parts*s.stride)
	}
	s.partial = s.partial[:parts*s.stride]
	s.errs = append(s.errs[:0], make([]error, parts)...)
}

// Parts chooses how many parts to cut work into, when each part has a vector
// of the given size to clear and add. Work is counted in multiply-adds. The
// result is a power of two, which divides evenly among common core counts.
func Parts(work float64, size int) int {
	const (
		leastWork  = 40_000 // below this, waking a thread costs more than it saves
		mostParts  = 128
		mostFloats = 1 << 21
	)
	parts := 1
	for parts < mostParts && work/float64(2*parts) >= max(leastWork, 2*float64(size)) {
		// Beyond two parts the vectors must be cheap in time and in memory.
		if parts >= 2 && (work/float64(2*parts) < 32*float64(size) || 2*parts*size > mostFloats) {
			break
		}
		parts *= 2
	}
	return parts
}

// Parts returns the number of parts.
func (s *Sums) Parts() int { return len(s.errs) }

// Run has add fill each part's vector, which starts at zero, and returns the
// total, which is valid until the next call, or the first part's error.
func (s *Sums) Run(threads, size int, add func(worker, part int, sums []float64) error) ([]float64, error) {
	For(threads, s.Parts(), func(worker, part int) {
		sums := s.partial[part*s.stride:][:size]
		clear(sums)
		s.errs[part] = add(worker, part, sums)
	})
	total := s.partial[:size]
	if err := cmp.Or(s.errs...); err != nil {
		return nil, err
	}
	Runs(threads, size, func(lo, hi int) {
		for part := 1; part < s.Parts(); part++ {
			kernel.Add(total[lo:hi], total[lo:], s.partial[part*s.stride+lo:])
		}
	})
	return total, nil
}
