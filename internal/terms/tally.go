package terms

import (
	"hash/fnv"
	"maps"
	"math"
	"slices"

	"github.com/descent/descent/internal/number"
)

// spelled is a plain number with its spelling: a level, without its text.
type spelled struct {
	Bits     uint64
	Spelling number.Spelling
}

func (s spelled) value() float64 { return math.Float64frombits(s.Bits) }
func (s spelled) text() string   { return s.Spelling.Format(s.value()) }

// slot hashes s to a place in a small cache.
func (s spelled) slot() uint8 { return uint8(mix(s.Bits) >> 56) }

// tally counts distinct values until there are too many.
type tally[K comparable] struct {
	Counts map[K]int
	Bytes  int // of the keys, if they are text
	Over   bool
}

func (t *tally[K]) add(key K, count, limit int) {
	if t.Over {
		return
	}
	if t.Counts == nil {
		t.Counts = map[K]int{}
	}
	known := len(t.Counts)
	if t.Counts[key] += count; len(t.Counts) == known {
		return
	}
	if text, ok := any(key).(string); ok {
		t.Bytes += len(text)
	}
	if len(t.Counts) > limit || t.Bytes > maxLevelBytes {
		*t = tally[K]{Over: true}
	}
}

func (t *tally[K]) merge(other tally[K], limit int) {
	if other.Over {
		*t = other
	}
	for key, count := range other.Counts {
		t.add(key, count, limit)
	}
}

// tallyCache counts in front of a tally, since most columns that are tallied
// have a few values that repeat.
type tallyCache [256]struct {
	key   spelled
	count int
}

func (c *tallyCache) add(t *tally[spelled], key spelled, count, limit int) {
	slot := &c[key.slot()]
	if slot.key != key {
		if slot.count > 0 {
			t.add(slot.key, slot.count, limit)
		}
		slot.key, slot.count = key, 0
	}
	slot.count += count
}

func (c *tallyCache) flush(t *tally[spelled], limit int) {
	for i := range c {
		if c[i].count > 0 {
			t.add(c[i].key, c[i].count, limit)
		}
	}
	clear(c[:])
}

// sketch finds out whether values repeat, from those with the smallest hashes.
// It is exact up to sketchSize values, and the same in whatever order they come.
type sketch struct {
	Hashes []uint64 // with repeats
	Bound  uint64   // above which a hash is of no interest, unless zero
}

const sketchSize = 4096

func (s *sketch) add(hash uint64, times int) {
	if s.Bound != 0 && hash > s.Bound {
		return
	}
	if times > 1 {
		s.Hashes = append(s.Hashes, hash)
	}
	if s.Hashes = append(s.Hashes, hash); len(s.Hashes) >= 2*sketchSize {
		s.trim()
	}
}

func (s *sketch) trim() {
	if slices.Sort(s.Hashes); len(s.Hashes) >= sketchSize {
		s.Hashes = s.Hashes[:sketchSize]
		s.Bound = s.Hashes[sketchSize-1]
	}
}

func (s *sketch) merge(other sketch) {
	for _, hash := range other.Hashes {
		s.add(hash, 1)
	}
}

func (s sketch) allDistinct() bool {
	s.Hashes = slices.Clone(s.Hashes)
	s.trim()
	return len(s.Hashes) == len(slices.Compact(s.Hashes))
}

// mix is the finalizer of SplitMix64, which maps no two values to one.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xBF58476D1CE4E5B9
	x = (x ^ x>>27) * 0x94D049BB133111EB
	return x ^ x>>31
}

func hashText(text string) uint64 {
	h := fnv.New64a()
	h.Write([]byte(text))
	return mix(h.Sum64())
}

// indexSet is a set of LIBSVM indices: bits for the small ones, and a map for
// the others, so that one large index costs little.
type indexSet struct {
	Small []uint64
	Large map[int32]bool
}

const largeIndex = 1 << 24

func (s *indexSet) addAll(indices []int32) {
	for _, index := range indices {
		if word := int(index >> 6); word < len(s.Small) {
			s.Small[word] |= 1 << (index & 63)
		} else {
			s.addNew(index)
		}
	}
}

func (s *indexSet) addNew(index int32) {
	if index < largeIndex {
		s.growTo(int(index>>6) + 1)
		s.Small[index>>6] |= 1 << (index & 63)
		return
	}
	if s.Large == nil {
		s.Large = map[int32]bool{}
	}
	s.Large[index] = true
}

func (s *indexSet) growTo(words int) {
	s.Small = append(s.Small, make([]uint64, max(0, words-len(s.Small)))...)
}

func (s *indexSet) merge(other indexSet) {
	s.growTo(len(other.Small))
	for i, word := range other.Small {
		s.Small[i] |= word
	}
	for index := range other.Large {
		s.addNew(index)
	}
}

func (s *indexSet) sorted() []int32 {
	var indices []int32
	for i, word := range s.Small {
		for bit := 0; word != 0; bit, word = bit+1, word>>1 {
			if word&1 != 0 {
				indices = append(indices, int32(64*i+bit))
			}
		}
	}
	return append(indices, slices.Sorted(maps.Keys(s.Large))...)
}
