package chunker

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"math"
	"math/bits"
)

// wordSet numbers the distinct texts of each column without a string for any.
type wordSet struct {
	slots []int32 // a position in list plus one, by open addressing
	list  []word
	text  []byte
}

type word struct {
	key        wordKey
	start, end int32
}

// wordKey holds a short text whole, and the hash of a longer one.
type wordKey struct {
	low, high    uint64
	column, size int32
}

const shortWord = 16

var (
	hashSeed = maphash.MakeSeed()
	hashKeys = [2]uint64{maphash.String(hashSeed, "low"), maphash.String(hashSeed, "high")}
)

// firstBytes[n] masks the first n bytes of two words.
var firstBytes = func() (masks [shortWord + 1][2]uint64) {
	for n := range masks {
		masks[n] = [2]uint64{^(math.MaxUint64 << (8 * n)), ^(math.MaxUint64 << (8 * max(0, n-8)))}
	}
	return masks
}()

func (k wordKey) hash() uint64 {
	high, low := bits.Mul64(k.low^hashKeys[0], k.high^hashKeys[1]+uint64(k.column))
	return (high ^ low) * 0x9E3779B97F4A7C15 >> 32
}

func (s *wordSet) reset() {
	if s.slots == nil {
		s.slots = make([]int32, 1<<10)
	}
	clear(s.slots)
	s.list, s.text = s.list[:0], s.text[:0]
}

// add returns the number of a text. It may look at the bytes between the text's
// length and its capacity, which the caller must own.
func (s *wordSet) add(column int, text []byte) int {
	key := wordKey{column: int32(column), size: int32(len(text))}
	if len(text) > shortWord {
		key.low = maphash.Bytes(hashSeed, text)
	} else {
		var spare [shortWord]byte
		padded := text
		if cap(text) < shortWord {
			padded = append(spare[:0], text...)
		}
		padded, masks := padded[:shortWord], &firstBytes[len(text)]
		key.low, key.high = binary.LittleEndian.Uint64(padded)&masks[0], binary.LittleEndian.Uint64(padded[8:])&masks[1]
	}
	mask := uint64(len(s.slots) - 1)
	slot := key.hash() & mask
	for ; s.slots[slot] != 0; slot = (slot + 1) & mask {
		w := &s.list[s.slots[slot]-1]
		same := w.key.low == key.low && w.key.high == key.high && w.key.column == key.column && w.key.size == key.size
		if same && (len(text) <= shortWord || bytes.Equal(s.text[w.start:w.end], text)) {
			return int(s.slots[slot] - 1)
		}
	}
	s.list = append(s.list, word{key, int32(len(s.text)), int32(len(s.text) + len(text))})
	s.text = append(s.text, text...)
	s.slots[slot] = int32(len(s.list))
	if 8*len(s.list) > len(s.slots) {
		s.grow()
	}
	return len(s.list) - 1
}

func (s *wordSet) grow() {
	s.slots = make([]int32, 2*len(s.slots))
	mask := uint64(len(s.slots) - 1)
	for i, w := range s.list {
		slot := w.key.hash() & mask
		for s.slots[slot] != 0 {
			slot = (slot + 1) & mask
		}
		s.slots[slot] = int32(i + 1)
	}
}
