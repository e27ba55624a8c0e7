package terms

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

// histogram counts values in at most mostBuckets buckets, from which quantiles
// follow. While values are few, each has its own. After that a bucket is those
// that agree in all but their last Shift bits, with the least Shift that is
// enough. So it comes out the same in whatever order and parts the values come.
type histogram struct {
	Slots []bucket // by open addressing
	Used  int
	Shift uint8
}

type bucket struct {
	Least uint64 // of its values, as by orderedBits
	Count int
}

const mostBuckets = 4096

// orderedBits maps numbers to integers in the same order.
func orderedBits(value float64) uint64 {
	raw := math.Float64bits(value + 0) // adding 0 turns −0 into 0
	return raw ^ (uint64(int64(raw)>>63) | 1<<63)
}

func fromOrderedBits(key uint64) float64 {
	return math.Float64frombits(key ^ (uint64(int64(^key)>>63) | 1<<63))
}

func (h *histogram) add(b bucket) {
	if 2*h.Used >= len(h.Slots) {
		h.rebuild(h.Shift)
	}
	key, mask := b.Least>>h.Shift, uint64(len(h.Slots)-1)
	for at := key * 0x9E3779B97F4A7C15 >> 48; ; at++ {
		switch slot := &h.Slots[at&mask]; {
		case slot.Count == 0:
			*slot = b
			h.Used++
			return
		case slot.Least>>h.Shift == key:
			slot.Least, slot.Count = min(slot.Least, b.Least), slot.Count+b.Count
			return
		}
	}
}

// buckets returns the buckets in order, joined as needed, with their shift,
// which is no less than the one given.
func (h *histogram) buckets(shift uint8) ([]bucket, uint8) {
	all := slices.DeleteFunc(slices.Clone(h.Slots), func(b bucket) bool { return b.Count == 0 })
	slices.SortFunc(all, func(a, b bucket) int { return cmp.Compare(a.Least, b.Least) })
	var joinedAt [65]int // how many neighbours each shift joins
	for i := 1; i < len(all); i++ {
		joinedAt[bits.Len64(all[i].Least^all[i-1].Least)]++
	}
	for left, s := len(all), uint8(0); left > mostBuckets; {
		s++
		left, shift = left-joinedAt[s], max(shift, s)
	}
	joined := all[:0]
	for _, b := range all {
		if last := len(joined) - 1; last >= 0 && joined[last].Least>>shift == b.Least>>shift {
			joined[last].Count += b.Count
		} else {
			joined = append(joined, b)
		}
	}
	return joined, shift
}

// rebuild makes room for at least as many buckets again.
func (h *histogram) rebuild(shift uint8) {
	all, shift := h.buckets(shift)
	*h = histogram{Slots: make([]bucket, max(64, 2<<bits.Len(uint(len(all)+len(all)/2)))), Shift: shift}
	for _, b := range all {
		h.add(b)
	}
}

func (h *histogram) merge(other *histogram) {
	if other.Shift > h.Shift {
		h.rebuild(other.Shift)
	}
	for _, b := range other.Slots {
		if b.Count > 0 {
			h.add(b)
		}
	}
}

// sorted returns the least value of each bucket, rising, and the counts.
func (h *histogram) sorted() (values []float64, counts []int) {
	all, _ := h.buckets(h.Shift)
	for _, b := range all {
		values, counts = append(values, fromOrderedBits(b.Least)), append(counts, b.Count)
	}
	return values, counts
}
