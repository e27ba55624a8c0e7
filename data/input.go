package data

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/descent/descent/internal/container"
	"github.com/descent/descent/internal/scan"
)

// input is one open file and what is known about it.
type input struct {
	*settings
	raw     *countingReader
	stream  *lookahead
	closers []io.Closer

	file   *os.File // while the stream's bytes are those of a regular file
	size   int64
	offset int64 // in the file, of the stream's next byte
	line   int   // of the stream's next byte
	start  int64 // the offset from which lines are numbered

	info     FileInfo
	warnings []string
	declared bool // the encoding, by the user or a byte-order mark
	repeated bool // the header
	hollow   bool // a row of empty cells was met
	shape    shape
	names    []string
	ignored  []bool
	position []int // of each column in the table; nil when it is the same
	marks    markJudge

	cutter scan.Cutter
	pieces int // cut so far
	stride int // of this shard's pieces among them
	ended  bool
}

// newInput prepares to read the records of source.
func newInput(s *settings, name string, source io.Reader) *input {
	in := &input{settings: s, raw: &countingReader{source: source}, line: 1, stride: 1}
	in.stream = &lookahead{source: in.raw}
	in.info = FileInfo{Name: name, Format: formatCSV}
	return in
}

func (in *input) close() {
	for _, closer := range slices.Backward(in.closers) {
		_ = closer.Close() // nothing was written
	}
	in.closers = nil
}

func (in *input) placeOf(line int) place {
	return place{File: in.info.Name, Start: in.start, Line: line}
}

func (in *input) overlong(line int) error {
	return in.placeOf(line).fail("", ErrLimit,
		"the row is longer than the limit of %d bytes; look for a quote that is never closed, or raise --max-record-bytes", in.Limits.RecordBytes)
}

// discard drops bytes that were peeked at.
func (in *input) discard(size int) {
	size = min(size, len(in.stream.ahead))
	in.line += bytes.Count(in.stream.ahead[:size], []byte{'\n'})
	in.offset += int64(size)
	in.stream.ahead = in.stream.ahead[size:]
}

// head peeks at the next 64 KiB, or more if that has too few line ends.
func (in *input) head(lines int) []byte {
	for size := 1 << 16; ; size *= 4 {
		head := in.stream.peek(min(size, max(in.Limits.RecordBytes, 1<<16)))
		if len(head) < size || max(bytes.Count(head, []byte{'\n'}), bytes.Count(head, []byte{'\r'})) >= lines {
			return head
		}
	}
}

// wholeLines returns the first lines, the last with its line feed.
func (in *input) wholeLines(lines int) ([]byte, error) {
	head := in.head(lines)
	if err := in.stream.failure(); err != nil {
		return nil, err
	}
	if in.stream.err != nil && len(head) == len(in.stream.ahead) {
		return append(slices.Clip(head), '\n'), nil
	}
	end := bytes.LastIndexByte(head, '\n') + 1
	if end == 0 {
		return nil, in.overlong(in.line)
	}
	return head[:end], nil
}

// examine works out how the input is to be read, up to its first record.
func (in *input) examine() error {
	if err := in.unwrap(); err != nil {
		return err
	}
	if err := in.skipLines(); err != nil {
		return err
	}
	head, err := in.wholeLines(8)
	if err != nil {
		return err
	}
	expected := in.Schema != nil && in.Schema.sparse()
	guessing := in.Format == "" && in.info.Format == formatCSV && in.sep == 0 && !in.Header
	if in.Format == formatLIBSVM || guessing && looksLikeLIBSVM(head, expected) {
		in.info.Format, in.names = formatLIBSVM, []string{labelName}
		in.marks = markJudge{parsed: '.', fixed: true, uses: make([]markUse, 1)}
	} else if err := in.examineDelimited(head); err != nil {
		return err
	}
	in.cutter = scan.Cutter{
		Reader: in.stream, Line: in.line, Quotes: in.shape.quotes, MaxRecord: in.Limits.RecordBytes,
		Size: in.pieceSize * (1 + len(in.names)/4096),
	}
	return nil
}

func (in *input) unwrap() error {
	if err := in.decompress(); err != nil {
		return err
	}
	switch {
	case in.Format == formatXLSX, in.Format == "" && in.startsWith("PK\x03\x04"):
		return in.unpack(formatXLSX, container.XLSX)
	case in.Format == formatParquet, in.Format == "" && in.startsWith("PAR1") && !isText(in.stream.peek(8)):
		return in.unpack(formatParquet, container.Parquet)
	}
	return in.decode()
}

func isText(head []byte) bool {
	return !bytes.ContainsFunc(head, func(r rune) bool { return r < ' ' && !isBlank(byte(r)) && r != '\n' })
}

func (in *input) skipLines() error {
	for in.line <= in.Skip && in.info.Format != formatParquet {
		head, err := in.wholeLines(1)
		if err != nil {
			return err
		}
		if len(in.stream.ahead) == 0 {
			return fail(ErrEmpty, "nothing is left after --skip %d", in.Skip)
		}
		for line := range bytes.Lines(head) {
			if in.line <= in.Skip {
				in.discard(len(line))
			}
		}
	}
	return nil
}

func (in *input) examineDelimited(head []byte) error {
	s := sniffer{settings: in.settings, sep: in.sep, quotes: !in.NoQuotes, header: in.Header, anchored: in.Skip != 0}
	switch in.info.Format {
	case formatParquet:
		s.sep, s.quotes, s.header, s.anchored = ',', true, true, true
	case formatXLSX:
		s.sep, s.quotes = ',', true
	default:
		if sep, size := separatorLine(head); size > 0 {
			s.sep, head = cmp.Or(s.sep, sep), head[size:]
			in.discard(size)
		}
	}
	shape, err := s.sniff(head)
	if err != nil {
		return err
	}
	if shape.padded > in.Limits.Columns {
		return fail(ErrLimit, "the file has more than the limit of %d columns; check --sep, or raise --max-columns", in.Limits.Columns)
	}
	in.shape, in.names = shape, shape.names
	in.warnings = append(in.warnings, shape.warnings...)
	in.info.Header, in.info.SkippedLines = shape.header, in.line-1+bytes.Count(head[:shape.top], []byte{'\n'})
	if in.info.Format == formatCSV {
		in.info.Separator = separatorName(shape.sep)
	}
	if err := in.noteLegacy(sample{shape.legacy, in.placeOf(in.info.SkippedLines + 1)}); err != nil {
		return err
	}
	in.discard(shape.body)
	in.startMarks()
	return nil
}

func (in *input) startMarks() {
	in.marks = markJudge{
		parsed: cmp.Or(in.mark, in.shape.proved.only(), '.'), fixed: in.mark != 0, sep: in.shape.sep, file: in.shape.proved,
		uses: make([]markUse, len(in.names)), trained: make([]byte, len(in.names)),
	}
	if in.info.Format != formatCSV {
		// Their numbers arrive with a point, and only text cells can be in doubt.
		in.marks.parsed, in.marks.fixed, in.marks.file = '.', false, pointMark
		return
	}
	if in.Schema == nil || in.Schema.Separator != in.info.Separator {
		return
	}
	names, _ := in.Schema.rename(in.names, in.shape.header)
	index := indexNames(names)
	for _, f := range in.Schema.Features {
		if found := index.matches(f.Name); len(found) == 1 && f.DecimalComma {
			in.marks.trained[found[0]] = ','
		}
	}
}

// noteLegacy deals with the first text that is not UTF-8.
func (in *input) noteLegacy(first sample) error {
	if first.Text == "" || in.info.Encoding != utf8Name {
		return nil
	}
	if in.declared {
		return first.Place.fail("", ErrFormat, "%s is not valid UTF-8; name the file's encoding with --encoding", quote(first.Text))
	}
	in.info.Encoding = "windows-1252"
	in.warnings = append(in.warnings, fmt.Sprintf(
		"the file is not UTF-8 and was read as Windows-1252, which gives %s on line %d; if that is wrong, set --encoding",
		quote(first.Text), first.Place.trueLine()))
	return nil
}

// noteSkipped warns, once each, of empty rows among the others, which would put
// predictions out of step, and of a header that came again, as in joined files.
func (in *input) noteSkipped(c *chunk) {
	if c.hollow.Line > 0 && !in.hollow {
		in.hollow = true
		in.warnings = append(in.warnings, fmt.Sprintf("skipped rows whose cells are all empty, first on line %d", c.hollow.trueLine()))
	}
	if c.header.Line > 0 && !in.repeated {
		in.repeated = true
		in.warnings = append(in.warnings, fmt.Sprintf("skipped copies of the header, first on line %d", c.header.trueLine()))
	}
}

// takeShare narrows the input to this shard's part: a range of bytes if the
// file allows, else every so many pieces.
func (in *input) takeShare() error {
	if in.file == nil {
		in.stride = in.Shards
		return nil
	}
	var bounds [2]int64
	for i := range bounds {
		offset := in.offset + (in.size-in.offset)*int64(in.Shard+i)/int64(in.Shards)
		var err error
		if bounds[i], err = scan.Boundary(in.file, in.offset, offset, in.size, in.shape.quotes); err != nil {
			return err
		}
	}
	in.raw.source = io.NewSectionReader(in.file, bounds[0], bounds[1]-bounds[0])
	in.raw.count.Store(0)
	in.start, in.cutter.Reader, in.cutter.Line = bounds[0], in.raw, 1
	return nil
}

// nextPiece returns this shard's next piece, or io.EOF.
func (in *input) nextPiece(buf []byte) (scan.Piece, error) {
	for {
		piece, err := in.cutter.Next(buf)
		in.pieces++
		if err != nil || (in.pieces-1)%in.stride == in.Shard%in.stride {
			return piece, err
		}
		buf = piece.Text
	}
}

// parser returns a function that parses pieces with b.
func (in *input) parser(b *builder) func(scan.Piece) (*chunk, error) {
	b.mark, b.missing = in.marks.parsed, &in.missing
	if in.info.Format == formatLIBSVM {
		return (&libsvmParser{builder: b, in: in}).parse
	}
	return (&csvParser{builder: b, in: in, splitter: scan.NewSplitter(in.shape.sep, in.shape.quotes)}).parse
}
