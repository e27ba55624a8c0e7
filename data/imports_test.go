package data

import (
	"testing"

	_ "github.com/descent/descent/data/charset"
	"github.com/descent/descent/internal/container"
)

func TestAbsentDecoderNamesItsImport(t *testing.T) {
	zstd, xlsx, parquet, charset := container.Zstd, container.XLSX, container.Parquet, container.Charset
	defer func() {
		container.Zstd, container.XLSX, container.Parquet, container.Charset = zstd, xlsx, parquet, charset
	}()
	container.Zstd, container.XLSX, container.Parquet, container.Charset = nil, nil, nil, nil
	_, err := readPieces(t, "a,b\n1,2\n", ReadOptions{Encoding: "gbk"}, 64)
	failsWith(t, err, ErrOption, "descent/data/charset")
	for name, magic := range map[string]string{"zstd": "\x28\xb5\x2f\xfd", "xlsx": "PK\x03\x04", "parquet": "PAR1\x15\x04"} {
		_, err := readPieces(t, magic, ReadOptions{}, 64)
		failsWith(t, err, ErrFormat, "descent/data/"+name)
	}
}
