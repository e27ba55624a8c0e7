package parquet

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/descent/descent/internal/container"
)

// pageStream yields the pages of a column chunk, decompressed. Left to itself,
// the library uses the first row group's codec for all, lacks Hadoop's LZ4, fails on
// a page of nothing but nulls, and asks for ever more memory for a damaged LZ4 block.
type pageStream struct {
	chunk   *format.ColumnMetaData
	source  *bufio.Reader
	decoder *thrift.Decoder
	offset  int64  // of the next byte to be read
	header  []byte // what is left of the current page
	body    []byte

	packed, unpacked []byte
}

func newPageStream(file io.ReaderAt, chunk *format.ColumnMetaData) *pageStream {
	start := chunk.DataPageOffset
	if dictionary := chunk.DictionaryPageOffset; dictionary > 0 && (dictionary < start || start == 0) {
		start = dictionary
	}
	source := bufio.NewReader(io.NewSectionReader(file, start, chunk.TotalCompressedSize))
	return &pageStream{chunk: chunk, source: source, decoder: thrift.NewDecoder(new(thrift.CompactProtocol).NewReader(source))}
}

// ReadAt serves a reader that goes from the start to the end. It may return
// fewer bytes than asked for, which the library's buffered reader allows.
func (s *pageStream) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset != s.offset {
		return 0, errors.New("a page needs a dictionary that does not come before it")
	}
	for len(s.header)+len(s.body) == 0 {
		if _, err := s.source.Peek(1); err != nil {
			return 0, err
		}
		if err := s.nextPage(); err != nil {
			return 0, err
		}
	}
	part := &s.header
	if len(s.header) == 0 {
		part = &s.body
	}
	n = copy(p, *part)
	*part, s.offset = (*part)[n:], s.offset+int64(n)
	return n, nil
}

func (s *pageStream) nextPage() (err error) {
	var h format.PageHeader
	if err := s.decoder.Decode(&h); err != nil {
		return fmt.Errorf("the header of a page is damaged: %s", err.Error())
	}
	size, plainSize := int(h.CompressedPageSize), int(h.UncompressedPageSize)
	if size < 0 || int64(size) > s.chunk.TotalCompressedSize || plainSize < 0 || int64(plainSize) > max(s.chunk.TotalUncompressedSize, 1<<24) {
		return errors.New("a page is larger than its column")
	}
	s.packed = slices.Grow(s.packed[:0], size)[:size]
	if _, err := io.ReadFull(s.source, s.packed); err != nil {
		return errors.New("a page is cut short")
	}
	if h.CRC != 0 && uint32(h.CRC) != crc32.ChecksumIEEE(s.packed) {
		return errors.New("a page has the wrong checksum")
	}
	if h.Type == format.IndexPage {
		return nil
	}
	// In version 2 the levels stand in front of what is compressed.
	levels, compressed := 0, s.chunk.Codec != format.Uncompressed
	if v2 := &h.DataPageHeaderV2.V; h.DataPageHeaderV2.Valid {
		levels = int(v2.DefinitionLevelsByteLength) + int(v2.RepetitionLevelsByteLength)
		compressed = compressed && (!v2.IsCompressed.Valid || v2.IsCompressed.V)
	}
	if levels < 0 || levels > min(size, plainSize) {
		return errors.New("the levels of a page are longer than the page")
	}
	if s.body = s.packed; compressed && size > levels {
		s.unpacked = slices.Grow(s.unpacked[:0], plainSize)[:plainSize]
		copy(s.unpacked, s.packed[:levels])
		if err := decompress(s.chunk.Codec, s.unpacked[levels:], s.packed[levels:]); err != nil {
			return err
		}
		s.body = s.unpacked
	}
	h.CRC, h.CompressedPageSize = 0, int32(len(s.body))
	s.header, err = thrift.Marshal(&thrift.CompactProtocol{}, &h)
	return err
}

// decompress fills plain exactly.
func decompress(codec format.CompressionCodec, plain, packed []byte) (err error) {
	var size int
	switch codec {
	case format.Lz4, format.Lz4Raw:
		if codec == format.Lz4 && decompressHadoop(plain, packed) {
			return nil
		}
		size, err = lz4.UncompressBlock(packed, plain)
	case format.Snappy, format.Gzip, format.Brotli, format.Zstd:
		var decoded []byte
		decoded, err = parquet.LookupCompressionCodec(codec).Decode(plain[:0], packed)
		if size = len(decoded); size == len(plain) && size > 0 && &decoded[0] != &plain[0] {
			copy(plain, decoded)
		}
	default:
		return fmt.Errorf("%w: its codec, %s, is not supported; write it again with Snappy, zstd or gzip", container.ErrRefused, codec)
	}
	if err != nil {
		return fmt.Errorf("a page that is compressed with %s is damaged: %s", codec, err.Error())
	}
	if size != len(plain) {
		return fmt.Errorf("a page that is compressed with %s has %d bytes in place of %d", codec, size, len(plain))
	}
	return nil
}

// decompressHadoop reads LZ4 blocks that each follow their two sizes. It reports
// whether the page has that form, since some writers put a bare block under the same codec.
func decompressHadoop(plain, packed []byte) bool {
	for len(packed) >= 8 {
		plainSize, size := int64(binary.BigEndian.Uint32(packed)), int64(binary.BigEndian.Uint32(packed[4:]))
		if packed = packed[8:]; plainSize > int64(len(plain)) || size > int64(len(packed)) {
			return false
		}
		if n, err := lz4.UncompressBlock(packed[:size], plain[:plainSize]); err != nil || int64(n) != plainSize {
			return false
		}
		plain, packed = plain[plainSize:], packed[size:]
	}
	return len(plain)+len(packed) == 0
}
