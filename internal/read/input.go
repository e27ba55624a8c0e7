package read

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/descent/descent/internal/container"
	"github.com/descent/descent/internal/read/chunker"
	"github.com/descent/descent/internal/read/delimited"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/guess"
	"github.com/descent/descent/internal/read/libsvm"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/read/totals"
	"github.com/descent/descent/internal/scan"
)

// input is one open file and what is known about it.
type input struct {
	*settings
	raw     *countingReader
	stream  *lookahead
	closers []io.Closer

	typed         *container.Text // the stream, if it comes from a workbook or a Parquet file
	textHasCommas bool            // as the decimal mark of the numbers that such a file stores as text

	file   *os.File // while the stream's bytes are those of a regular file
	size   int64
	offset int64 // in the file, of the stream's next byte
	line   int   // of the stream's next byte
	start  int64 // the offset from which lines are numbered

	info             table.FileInfo
	warnings         []string
	knownEncoding    bool // the user or a byte-order mark has named it
	warnedHeader     bool // of a copy of the header
	warnedUncomputed bool // of a formula with no stored value
	warnedEmpty      bool // of a row of empty cells
	shape            guess.Shape
	names            []string
	ignored          []bool
	position         []int // of each column in the table; nil when it is the same
	marks            table.MarkJudge
	totals           totals.Finder

	cutter scan.Cutter
	pieces int  // cut so far
	stride int  // this shard takes every stride-th of them
	shared bool // with other shards, so this one sees only a part
	ended  bool
}

// newInput prepares to read the records of source.
func newInput(s *settings, name string, source io.Reader) *input {
	in := &input{settings: s, raw: &countingReader{source: source}, line: 1, stride: 1}
	in.stream = &lookahead{source: in.raw}
	in.info = table.FileInfo{Name: name, Format: formatCSV}
	return in
}

func (in *input) close() {
	for _, closer := range slices.Backward(in.closers) {
		_ = closer.Close() // nothing was written
	}
	in.closers = nil
}

func (in *input) placeOf(line int) fault.Place {
	return fault.Place{File: in.info.Name, Start: in.start, Line: line}
}

func (in *input) overlong(line int) error {
	return in.placeOf(line).Fail("", fault.ErrLimit,
		"the row is longer than the limit of %d bytes; look for a quote that is never closed, or raise Limits.RecordBytes", in.Limits.RecordBytes)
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
	expected := in.Trained != nil && in.Trained.Sparse
	guessing := in.Format == "" && in.info.Format == formatCSV && in.sep == 0 && !in.Header
	if in.Format == formatLIBSVM || guessing && libsvm.Recognize(head, expected) {
		in.info.Format, in.names = formatLIBSVM, []string{table.LabelName}
		in.marks = table.MarkJudge{Parsed: '.', Fixed: true, Uses: make([]table.MarkUse, 1)}
	} else if err := in.examineDelimited(head); err != nil {
		return err
	}
	in.cutter = scan.Cutter{
		Reader: in.stream, Line: in.line, Quotes: in.shape.Quotes, MaxRecord: in.Limits.RecordBytes,
		Size: in.PieceSize * (1 + len(in.names)/4096),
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
	return !bytes.ContainsFunc(head, func(r rune) bool { return r < ' ' && r != '\t' && r != '\r' && r != '\n' })
}

func (in *input) skipLines() error {
	for in.line <= in.Skip && in.info.Format != formatParquet {
		head, err := in.wholeLines(1)
		if err != nil {
			return err
		}
		if len(in.stream.ahead) == 0 {
			return fault.New(fault.ErrEmpty, "nothing is left after ReadOptions.Skip %d", in.Skip)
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
	s := guess.Sniffer{
		Trained: in.Trained, Missing: &in.missing, MaxColumns: in.Limits.Columns, NoHeader: in.NoHeader,
		Sep: in.sep, Quotes: !in.NoQuotes, Header: in.Header, AtTop: in.Skip != 0,
	}
	switch in.info.Format {
	case formatParquet:
		s.Sep, s.Quotes, s.Header, s.AtTop = ',', true, true, true
	case formatXLSX:
		s.Sep, s.Quotes = ',', true
	default:
		if sep, size := guess.SeparatorLine(head); size > 0 {
			s.Sep, head = cmp.Or(s.Sep, sep), head[size:]
			in.discard(size)
		}
	}
	shape, err := s.Sniff(head)
	if err != nil {
		return err
	}
	if shape.MostFields > in.Limits.Columns {
		return fault.New(fault.ErrLimit, "the file has more than the limit of %d columns; check ReadOptions.Separator, or raise Limits.Columns", in.Limits.Columns)
	}
	if in.info.Format == formatParquet {
		shape.EveryRow, shape.HeaderLine = true, nil
	}
	in.shape, in.names = shape, shape.Names
	in.warnings = append(in.warnings, shape.Warnings...)
	in.info.Header, in.info.SkippedLines = shape.Header, in.line-1+bytes.Count(head[:shape.Top], []byte{'\n'})
	if in.info.Format == formatCSV {
		in.info.Separator = guess.SeparatorName(shape.Sep)
	}
	if err := in.noteNotUTF8(fault.Sample{Text: shape.NotUTF8, Place: in.placeOf(in.info.SkippedLines + 1)}); err != nil {
		return err
	}
	in.discard(shape.Body)
	in.startMarks()
	return nil
}

func (in *input) startMarks() {
	in.marks = table.MarkJudge{
		Parsed: cmp.Or(in.mark, in.shape.Proved.Only(), '.'), Fixed: in.mark != 0, Sep: in.shape.Sep, File: in.shape.Proved,
		Uses: make([]table.MarkUse, len(in.names)), Trained: make([]byte, len(in.names)), ForModel: in.Trained != nil,
	}
	if in.info.Format != formatCSV {
		// Their numbers arrive with a point, and only text cells can be in doubt.
		in.marks.Parsed, in.marks.Fixed, in.marks.File = '.', in.marks.Fixed || in.textHasCommas, table.PointMark
		in.marks.DottedText = make([]bool, len(in.names))
		return
	}
	if in.Trained == nil || in.Trained.Separator != in.info.Separator {
		return
	}
	names, _ := in.Trained.Rename(in.names, in.shape.Header)
	index := table.IndexNames(names)
	for _, f := range in.Trained.Features {
		if found := index.Matches(f.Name); len(found) == 1 && f.DecimalComma {
			in.marks.Trained[found[0]] = ','
		}
	}
}

// noteNotUTF8 deals with the first text that is not UTF-8.
func (in *input) noteNotUTF8(first fault.Sample) error {
	if first.Text == "" || in.info.Encoding != utf8Name {
		return nil
	}
	if in.knownEncoding {
		return first.Place.Fail("", fault.ErrFormat, "%s is not valid UTF-8; name the file's encoding with ReadOptions.Encoding", fault.Quote(first.Text))
	}
	in.info.Encoding = "windows-1252"
	in.warnings = append(in.warnings, fmt.Sprintf(
		"the file is not UTF-8 and was read as Windows-1252, which gives %s on line %d; if that is wrong, set ReadOptions.Encoding",
		fault.Quote(first.Text), first.Place.TrueLine()))
	return nil
}

// noteSkipped warns, once each, of empty rows among the others, which would put
// predictions out of step, and of a header that came again, as in joined files.
func (in *input) noteSkipped(c *table.Chunk) {
	if c.EmptyRow.Line > 0 && !in.warnedEmpty {
		in.warnedEmpty = true
		in.warnings = append(in.warnings, fmt.Sprintf("skipped rows whose cells are all empty, first on line %d", c.EmptyRow.TrueLine()))
	}
	if c.RepeatedHeader.Line > 0 && !in.warnedHeader {
		in.warnedHeader = true
		advice := ""
		if !slices.Contains(in.shape.Numeric, true) && !in.Header {
			advice = "; if the first row is data, use ReadOptions.NoHeader"
		}
		in.warnings = append(in.warnings, fmt.Sprintf("skipped copies of the header, first on line %d%s", c.RepeatedHeader.TrueLine(), advice))
	}
}

// takeShare narrows the input to this shard's part: a range of bytes if the
// file allows, else every so many pieces.
func (in *input) takeShare() error {
	if in.shared = true; in.file == nil {
		in.stride = in.Shards
		return nil
	}
	var bounds [2]int64
	for i := range bounds {
		offset := in.offset + (in.size-in.offset)*int64(in.Shard+i)/int64(in.Shards)
		var err error
		if bounds[i], err = scan.Boundary(in.file, in.offset, offset, in.size, in.shape.Quotes); err != nil {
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

// parser returns a function that parses pieces with b, for a whole table or for batches.
func (in *input) parser(b *chunker.Builder, keepsAll bool) func(scan.Piece) (*table.Chunk, error) {
	b.Mark, b.Missing = in.marks.Parsed, &in.missing
	parse := delimited.NewParser(b, &in.shape, in.ignored).Parse
	if in.info.Format == formatLIBSVM {
		parse = libsvm.NewParser(b, in.Limits.Index).Parse
	}
	return func(piece scan.Piece) (*table.Chunk, error) {
		c, err := parse(piece, in.placeOf(piece.Line))
		if errors.Is(err, chunker.ErrOverlong) {
			return nil, in.overlong(piece.Line)
		}
		if err != nil {
			return nil, err
		}
		if !in.marks.Fixed {
			c.FindClues(b.Mark)
		}
		if len(in.NotNA) > 0 {
			c.KeepAsText(in.isNotNA)
		}
		if in.seeksTotals() && !in.shared && !keepsAll {
			c.Sums = totals.Sum(c) // while its cells are in the cache
		}
		return c, nil
	}
}

// isNotNA reports whether the user wants a missing word kept. Among numbers it stays missing.
func (in *input) isNotNA(column int, text string) bool {
	return table.ContainsFold(in.NotNA, text) && (column >= len(in.shape.Numeric) || !in.shape.Numeric[column])
}
