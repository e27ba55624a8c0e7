package number

// These treat a uint64 as eight bytes of text, the first in the low bits.
const (
	ones  = 0x0101010101010101
	highs = 0x80 * ones
	zeros = '0' * ones
)

// nonDigits flags the bytes above 9 in a word from which zeros was removed.
// A byte after a non-ASCII one may be flagged too.
func nonDigits(word uint64) uint64 { return (word + 0x76*ones | word) & highs }

// eightDigits returns the number whose digits are the bytes of word.
func eightDigits(word uint64) uint64 {
	word = word * (1 + 10<<8) >> 8 & 0x00FF00FF00FF00FF
	word = word * (1 + 100<<16) >> 16 & 0x0000FFFF0000FFFF
	return word * (1 + 10000<<32) >> 32
}

// Run reads plain numbers that each end in sep, from text[at:], until values
// is full or another kind of cell comes. It returns how many it read and where
// the next cell starts.
func Run(values []float64, spellings []Spelling, text []byte, at int, sep, mark byte) (count, next int) {
	for ; count < len(values); count++ {
		v, spelling, size := Plain(text[at:], mark)
		if size == 0 || at+size >= len(text) || text[at+size] != sep {
			break
		}
		values[count], spellings[count] = v, spelling
		at += size + 1
	}
	return count, at
}

// Pairs reads " index:value" pairs with plain values from text[at:], where text
// ends in a line feed, until something else comes. It returns how many it read
// and where they end.
func Pairs(indices []int32, values []float64, text []byte, at int) (count, next int) {
	for ; count < len(values) && text[at] == ' '; count++ {
		index, colon := readDigits(text, at+1, 0)
		if digits := colon - at - 1; digits == 0 || digits > 9 || text[colon] != ':' {
			break
		}
		v, _, size := Plain(text[colon+1:], '.')
		end := colon + 1 + size
		if size == 0 || text[end] != ' ' && text[end] != '\n' {
			break
		}
		indices[count], values[count], at = int32(index), v, end
	}
	return count, at
}
