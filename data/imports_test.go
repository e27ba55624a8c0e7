package data

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/descent/descent/internal/container"
	"github.com/descent/descent/internal/testenv"
)

func TestHeavyLibrariesStayOut(t *testing.T) {
	imports := string(must(exec.Command(testenv.Program(t, "go"), "list", "-deps", ".").Output())(t))
	for _, heavy := range []string{"gorgonia", "gonum", "excelize", "parquet", "zstd"} {
		if strings.Contains(imports, heavy) {
			t.Errorf("package data imports %s", heavy)
		}
	}
}

func TestAbsentDecoderNamesItsImport(t *testing.T) {
	zstd, xlsx, parquet := container.Zstd, container.XLSX, container.Parquet
	defer func() { container.Zstd, container.XLSX, container.Parquet = zstd, xlsx, parquet }()
	container.Zstd, container.XLSX, container.Parquet = nil, nil, nil
	for name, magic := range map[string]string{"zstd": "\x28\xb5\x2f\xfd", "xlsx": "PK\x03\x04", "parquet": "PAR1\x15\x04"} {
		_, err := readPieces(t, magic, ReadOptions{}, 64)
		failsWith(t, err, ErrFormat, "descent/data/"+name)
	}
}
