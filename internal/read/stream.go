package read

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/descent/descent/internal/container"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/safetext"
)

// lookahead is a reader whose next bytes can be inspected.
type lookahead struct {
	source io.Reader
	ahead  []byte
	err    error // that the source gave after those bytes
}

// peek returns the next size bytes, or all that are left.
func (l *lookahead) peek(size int) []byte {
	if len(l.ahead) < size && l.err == nil {
		buf := append(make([]byte, 0, size), l.ahead...)
		for len(buf) < size && l.err == nil {
			var n int
			n, l.err = l.source.Read(buf[len(buf):size])
			buf = buf[:len(buf)+n]
		}
		l.ahead = buf
	}
	return l.ahead[:min(size, len(l.ahead))]
}

// failure returns the error that cut peeking short, if it was not the end.
func (l *lookahead) failure() error {
	if errors.Is(l.err, io.EOF) {
		return nil
	}
	return l.err
}

func (l *lookahead) Read(p []byte) (int, error) {
	if len(l.ahead) > 0 {
		n := copy(p, l.ahead)
		l.ahead = l.ahead[n:]
		return n, nil
	}
	if l.err != nil {
		return 0, l.err
	}
	return l.source.Read(p)
}

// countingReader counts the bytes read through it.
type countingReader struct {
	source io.Reader
	count  atomic.Int64
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.source.Read(p)
	c.count.Add(int64(n))
	return n, err
}

// freeExpansion is the size to which any file may expand.
const freeExpansion = 64 << 20

func (l Limits) expanded(size int64) int64 {
	return max(freeExpansion, size*int64(min(l.Expansion, 1<<20)))
}

func (l Limits) expansionError() error {
	return fault.New(fault.ErrLimit, "the file expands to more than %d times its size; if you trust it, raise Limits.Expansion", l.Expansion)
}

// expander reads a decoder's output, within the limit on expansion.
type expander struct {
	in      *input
	decoder io.Reader
	format  string
	count   int64
	// unlimited is set if the decoder keeps to the limit itself.
	unlimited bool
}

func (e *expander) Read(p []byte) (int, error) {
	n, err := e.decoder.Read(p)
	if e.count += int64(n); !e.unlimited && e.count > e.in.Limits.expanded(e.in.raw.count.Load()) {
		return 0, e.in.Limits.expansionError()
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = e.in.damaged(e.format, err)
	}
	return n, err
}

func (in *input) damaged(format string, err error) error {
	switch {
	case errors.Is(err, container.ErrTooLarge):
		return in.Limits.expansionError()
	case errors.Is(err, container.ErrRefused):
		return fault.New(fault.ErrFormat, "%v", err)
	}
	return &fault.Problem{Kind: errors.Join(fault.ErrFormat, err), Message: fmt.Sprintf("cannot read the %s file: %.400s", format, safetext.Terminal(err.Error()))}
}

func needsImport(format string) error {
	return fault.New(fault.ErrFormat, `reading %s files needs import _ "github.com/descent/descent/data/%s"`, format, format)
}

// replace makes the input read a transformation of its bytes.
func (in *input) replace(r io.Reader) {
	in.stream, in.file = &lookahead{source: r}, nil
}

func (in *input) startsWith(magic string) bool { return string(in.stream.peek(len(magic))) == magic }

// decompress unwraps gzip and zstd.
func (in *input) decompress() error {
	var decoder io.ReadCloser
	var err error
	switch {
	case in.startsWith("\x1f\x8b"):
		in.info.Compression = "gzip"
		decoder, err = gzip.NewReader(in.stream)
	case in.startsWith("\x28\xb5\x2f\xfd"), in.startsWith("\x50\x2a\x4d\x18"):
		if in.info.Compression = "zstd"; container.Zstd == nil {
			return needsImport("zstd")
		}
		decoder, err = container.Zstd(in.stream)
	default:
		return nil
	}
	if err != nil {
		return in.damaged(in.info.Compression, err)
	}
	in.closers = append(in.closers, decoder)
	in.replace(&expander{in: in, decoder: decoder, format: in.info.Compression})
	return nil
}

const utf8Name = "utf-8"

func findEncoding(name string) encoding.Encoding {
	switch strings.ReplaceAll(name, "_", "-") {
	case "utf-32", "utf-32le":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case "utf-32be":
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case "utf-16", "utf16", "utf-16le":
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case "utf-16be":
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case utf8Name, "utf8", "utf-8-sig":
		return unicode.UTF8
	case "windows-1252", "cp1252", "latin1", "latin-1", "iso-8859-1", "ascii":
		return charmap.Windows1252
	}
	if container.Charset == nil {
		return nil
	}
	return container.Charset(name)
}

// guessEncoding names the encoding that a byte-order mark or the zero bytes of
// UTF-16 show, or none.
func guessEncoding(head []byte) string {
	for _, bom := range [][2]string{
		{"\xff\xfe\x00\x00", "utf-32le"}, {"\x00\x00\xfe\xff", "utf-32be"},
		{"\xff\xfe", "utf-16le"}, {"\xfe\xff", "utf-16be"}, {"\xef\xbb\xbf", utf8Name},
	} {
		if bytes.HasPrefix(head, []byte(bom[0])) {
			return bom[1]
		}
	}
	var zeros [2]int
	for i, c := range head {
		if c == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case zeros[1] > len(head)/8 && zeros[0] <= zeros[1]/8:
		return "utf-16le"
	case zeros[0] > len(head)/8 && zeros[1] <= zeros[0]/8:
		return "utf-16be"
	}
	return ""
}

// decode makes the input UTF-8 text whose lines end in a line feed. Bytes that
// are not UTF-8 under no declared encoding are left for the cells to decode.
func (in *input) decode() error {
	const probe = 1 << 12
	name := in.Encoding
	if name == "" {
		name = guessEncoding(in.stream.peek(probe))
	}
	in.info.Encoding, in.knownEncoding = utf8Name, name != ""
	if found := findEncoding(name); found != nil && found != unicode.UTF8 {
		in.info.Encoding = name
		in.replace(found.NewDecoder().Reader(in.stream))
	}
	for in.startsWith("\xef\xbb\xbf") {
		in.discard(3)
	}
	if err := refuseBinary(in.stream.peek(probe)); err != nil {
		return err
	}
	head := in.head(1)
	if returns := bytes.Count(head, []byte{'\r'}); returns > 2*bytes.Count(head, []byte{'\n'})+1 || returns == 1 && !bytes.Contains(head, []byte{'\n'}) {
		in.replace(&returnsToFeeds{source: in.stream})
	}
	return nil
}

func refuseBinary(head []byte) error {
	for _, known := range [][2]string{
		{"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook; save it as xlsx or CSV, without a password"},
		{"BZh91AY", "compressed with bzip2; unpack it first"},
		{"\xfd7zXZ", "compressed with xz; unpack it first"},
		{"\x1f\x8b", "compressed twice; unpack it first"},
		{"%PDF-", "a PDF document, not a table"},
		{"{\"", "JSON, not a table; convert it to CSV"},
		{"[{", "JSON, not a table; convert it to CSV"},
		{"{\n", "JSON, not a table; convert it to CSV"},
		{"[\n", "JSON, not a table; convert it to CSV"},
		{"<?xml", "XML, not a table; convert it to CSV"},
		{"<!DOCTYPE", "a web page, not a table"},
		{"<!doctype", "a web page, not a table"},
		{"<html", "a web page, not a table"},
	} {
		if bytes.HasPrefix(head, []byte(known[0])) {
			return fault.New(fault.ErrFormat, "the file is %s", known[1])
		}
	}
	if before, _, found := bytes.Cut(head, []byte{0}); found {
		return fault.New(fault.ErrFormat, "line %d has a NUL byte, so the file is binary or damaged; if it is text, name its encoding with ReadOptions.Encoding",
			1+bytes.Count(before, []byte{'\n'}))
	}
	return nil
}

// returnsToFeeds rewrites the line ends CR and CRLF as LF.
type returnsToFeeds struct {
	source      io.Reader
	afterReturn bool
}

func (r *returnsToFeeds) Read(p []byte) (int, error) {
	n, err := r.source.Read(p)
	kept := 0
	for _, c := range p[:n] {
		skip := r.afterReturn && c == '\n'
		if r.afterReturn = c == '\r'; r.afterReturn {
			c = '\n'
		}
		if !skip {
			p[kept] = c
			kept++
		}
	}
	return kept, err
}
