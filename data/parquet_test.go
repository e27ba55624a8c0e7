package data_test

import (
	"bytes"
	"encoding/binary"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/testenv"
)

type sparseRow struct {
	X *float64 `parquet:"x,optional"`
	G *string  `parquet:"g,optional,dict"`
}

func sparseRows(t *testing.T, options ...parquet.WriterOption) string {
	var buf bytes.Buffer
	ok(t, parquet.Write(&buf, []sparseRow{{}, {new(1.5), new("a")}, {}, {}, {G: new("b")}, {}}, append(options, parquet.MaxRowsPerRowGroup(2))...))
	return buf.String()
}

// withMetadata returns a file whose footer was changed.
func withMetadata(t *testing.T, file string, change func(*format.FileMetaData)) string {
	opened, err := parquet.OpenFile(strings.NewReader(file), int64(len(file)))
	ok(t, err)
	change(opened.Metadata())
	footer, err := thrift.Marshal(&thrift.CompactProtocol{}, opened.Metadata())
	ok(t, err)
	return string(slices.Concat([]byte(file), footer, binary.LittleEndian.AppendUint32(nil, uint32(len(footer))), []byte("PAR1")))
}

func TestNullRowsUnderEveryCodec(t *testing.T) {
	for _, codec := range []compress.Codec{&parquet.Uncompressed, &parquet.Snappy, &parquet.Gzip, &parquet.Brotli, &parquet.Zstd, &parquet.Lz4Raw} {
		for _, version := range []int{1, 2} {
			wantColumns(t, sparseRows(t, parquet.Compression(codec), parquet.DataPageVersion(version)), data.ReadOptions{}, "x: |1.5||||", "g: |a|||b|")
		}
	}
	// As pandas writes a single column.
	wantColumns(t, "x\n1\n\"\"\n\n3\n", data.ReadOptions{}, "x: 1||3")
}

func TestDamagedParquet(t *testing.T) {
	file := sparseRows(t, parquet.Compression(&parquet.Snappy), parquet.DataPageVersion(1))
	for part, change := range map[string]func(*format.ColumnChunk){
		"fewer values": func(c *format.ColumnChunk) { c.MetaData.TotalCompressedSize = 0 },
		"cut short":    func(c *format.ColumnChunk) { c.MetaData.TotalCompressedSize-- },
		"LZO":          func(c *format.ColumnChunk) { c.MetaData.Codec = format.LZO },
		"LZ4_RAW":      func(c *format.ColumnChunk) { c.MetaData.Codec = format.Lz4Raw },
		"other files":  func(c *format.ColumnChunk) { c.FilePath = "part-0.parquet" },
	} {
		wantRefusal(t, withMetadata(t, file, func(m *format.FileMetaData) { change(&m.RowGroups[1].Columns[0]) }), data.ErrFormat, part)
	}
}

func TestHalfPrecision(t *testing.T) {
	type row struct {
		X [2]byte `parquet:"x"`
		Y int32   `parquet:"y"`
	}
	file := withMetadata(t, parquetFile(t, []row{{X: [2]byte{0x00, 0xc1}}, {X: [2]byte{0xff, 0x7b}}, {X: [2]byte{0x00, 0x7e}}}), func(m *format.FileMetaData) {
		m.Schema[1].LogicalType.Value = &format.Float16Type{}
	})
	wantColumns(t, file, data.ReadOptions{}, "x: -2.5|65504|", "y: 0|0|0")
	// Earlier releases took the bytes for levels.
	old := &data.Schema{Columns: []string{"x", "y"}, Header: true, Target: "y", Missing: data.MissingImpute,
		Features: []data.Feature{{Name: "x", Kind: data.Categorical, Levels: []string{"0x00c1", "0xff7b"}}}}
	wantColumns(t, file, data.ReadOptions{Schema: old}, "x: 0x00c1|0xff7b|", "y: 0|0|0")
}

func TestParquetIsNotLimitedByItsText(t *testing.T) {
	type row struct {
		Note string `parquet:"note,dict"`
	}
	var buf bytes.Buffer
	ok(t, parquet.Write(&buf, slices.Repeat([]row{{strings.Repeat("a", 1<<16)}}, 1100), parquet.Compression(&parquet.Zstd)))
	table, err := data.Read(t.Context(), &buf, data.ReadOptions{})
	if ok(t, err); table.Rows() != 1100 {
		t.Errorf("%d rows were read", table.Rows())
	}
}

func TestParquetOfOtherWriters(t *testing.T) {
	for name, want := range map[string][]string{
		"datapage_v2_empty_datapage.snappy": {"value: "},
		"hadoop_lz4_compressed":             {"c0: 1593604800|1593604800|1593604801|1593604801", "c1: abc|def|abc|def", "v11: 42|7.7|42.125|7.7"},
	} {
		file, err := os.ReadFile(testenv.Shared(t, "data/parquet/"+name+".parquet"))
		ok(t, err)
		wantColumns(t, string(file), data.ReadOptions{}, want...)
	}
}
