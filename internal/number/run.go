package number

// Run reads plain numbers that each end in sep, from text[at:], until values
// is full or another kind of cell comes. It returns how many it read and where
// the next cell starts. The mark must differ from sep.
func Run(values []float64, spellings []Spelling, text []byte, at int, sep, mark byte) (count, next int) {
	long := false // the last cell was, so the next is likely to be
	for ; count < len(values); count++ {
		var read int
		if long {
			read, at = longRun(values[count:], spellings[count:], text, at, sep, mark)
		} else {
			read, at = shortRun(values[count:], spellings[count:], text, at, sep, mark)
		}
		if count += read; count == len(values) || at == len(text) || text[at] > '9' {
			break
		}
		v, spelling, size := Plain(text[at:], mark)
		if size == 0 || at+size >= len(text) || text[at+size] != sep {
			break
		}
		values[count], spellings[count] = v, spelling
		at, long = at+size+1, size > maxShort
	}
	return count, at
}

// maxShort is the length of the longest cell that shortRun and shortPairs read.
const maxShort = 15

// Pairs reads " index:value" pairs with plain values from text[at:], where text
// ends in a line feed, until values is full or something else comes. It returns
// how many it read and where they end.
func Pairs(indices []int32, values []float64, text []byte, at int) (count, next int) {
	long := false
	for ; count < len(values); count++ {
		if !long {
			var read int
			read, at = shortPairs(indices[count:], values[count:], text, at)
			count += read
		}
		if count == len(values) || text[at] != ' ' {
			break
		}
		index, colon := readDigits(text, at+1, 0)
		if digits := colon - at - 1; digits == 0 || digits > 9 || text[colon] != ':' {
			break
		}
		v, _, size := Plain(text[colon+1:], '.')
		end := colon + 1 + size
		if size == 0 || text[end] != ' ' && text[end] != '\n' {
			break
		}
		indices[count], values[count] = int32(index), v
		at, long = end, size > maxShort
	}
	return count, at
}
