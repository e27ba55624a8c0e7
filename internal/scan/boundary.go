package scan

import (
	"bufio"
	"bytes"
	"errors"
	"io"
)

// window is how far around an offset Boundary looks for quotes.
const window = 1 << 20

// Boundary returns the start of the first record after offset, in a file whose
// records lie between start and end.
//
// With no quote nearby it takes offset to be outside quotes, which spares it
// reading all that comes before. Should one quoted field span the whole window,
// the range that ends here fails with ErrOpenQuote: nothing is misread.
func Boundary(file io.ReaderAt, start, offset, end int64, quotes bool) (int64, error) {
	if offset <= start || offset >= end {
		return min(max(offset, start), end), nil
	}
	open := 0
	if quotes {
		var err error
		open, err = Count(file, max(start, offset-window), min(end, offset+window), '"')
		if err == nil && open > 0 {
			open, err = Count(file, start, offset, '"')
		}
		if err != nil {
			return 0, err
		}
	}
	lines := bufio.NewReader(io.NewSectionReader(file, offset, end-offset))
	for {
		line, err := lines.ReadSlice('\n')
		offset += int64(len(line))
		if quotes {
			open += countQuotes(line)
		}
		switch {
		case errors.Is(err, io.EOF), err == nil && open%2 == 0:
			return offset, nil
		case err != nil && !errors.Is(err, bufio.ErrBufferFull):
			return 0, err
		}
	}
}

// Count counts a byte in a range of a file.
func Count(file io.ReaderAt, start, end int64, c byte) (int, error) {
	buf := make([]byte, min(end-start, 1<<18))
	count := 0
	for start < end {
		part := buf[:min(int64(len(buf)), end-start)]
		if n, err := file.ReadAt(part, start); n < len(part) {
			return 0, err
		}
		count += bytes.Count(part, []byte{c})
		start += int64(len(part))
	}
	return count, nil
}
