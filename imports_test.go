package descent_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/descent/descent/"

// layers lists the packages from the bottom up. A package may import only those
// in earlier layers.
var layers = [][]string{
	{"internal/kernel", "internal/number", "internal/scan", "internal/slab", "internal/safetext", "internal/atomicfile", "internal/mpi", "internal/twin"},
	{"internal/parallel", "internal/cluster", "internal/container", "internal/report"},
	{"optim"},
	{"optim/fromgonum"},
	{"internal/matrix", "internal/linalg"},
	{"internal/read/fault"},
	{"internal/read/table"},
	{"internal/read/chunker", "internal/read/totals", "internal/terms/parse", "internal/terms/formula"},
	{"internal/read/guess"},
	{"internal/read/delimited", "internal/read/libsvm", "internal/read/xlsx", "internal/read/parquet"},
	{"internal/read", "internal/terms"},
	{"internal/saved"},
	{"data", "predict", "internal/program", "internal/fused", "internal/rowcache"},
	{"data/xlsx", "data/parquet", "data/zstd", "data/charset", "internal/rowloss"},
	{"autodiff"},
	{"models"},
	{"internal/objective"},
	{"internal/solve", "internal/blend", "internal/load", "internal/split"},
	{"internal/stats", "internal/additive", "internal/network"},
	{"train"},
	{"cmd/descent"},
}

var heavy = []string{"github.com/xuri/", "github.com/parquet-go/", "github.com/klauspost/compress", "gonum.org/v1/plot", "github.com/spf13/",
	"golang.org/x/text/encoding/japanese"}

// forbidden lists, by prefix, what a package must not bring into a program.
var forbidden = map[string][]string{
	"optim":    slices.Concat(heavy, []string{"gorgonia.org/", module + "data", module + "internal/matrix", module + "internal/read"}),
	"data":     slices.Concat(heavy, []string{"gorgonia.org/", module + "optim"}),
	"autodiff": slices.Concat(heavy, []string{module + "data"}),
	"models":   slices.Concat(heavy, []string{module + "data"}),
	"predict":  slices.Concat(heavy, []string{"gorgonia.org/", "gonum.org/", "compress/", "golang.org/x/text/encoding", module + "data", module + "internal/scan", module + "internal/container"}),
	"train":    heavy,
}

func TestImportsRunOneWay(t *testing.T) {
	layerOf := map[string]int{}
	for layer, names := range layers {
		for _, name := range names {
			layerOf[module+name] = layer
		}
	}
	listing, err := exec.CommandContext(t.Context(), "go", "list", "-deps", "-f", "{{.ImportPath}}|{{join .Imports ` `}}|{{join .Deps ` `}}",
		"./cmd/descent", "./optim/...", "./predict").Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(listing)) {
		fields := strings.Split(line, "|")
		name, ours := strings.CutPrefix(fields[0], module)
		if !ours {
			continue
		}
		layer, listed := layerOf[fields[0]]
		if !listed {
			t.Errorf("%s is in no layer", name)
		}
		for _, imported := range strings.Fields(fields[1]) {
			if strings.HasPrefix(imported, module) && layerOf[imported] >= layer {
				t.Errorf("%s imports %s, which is not below it", name, imported)
			}
		}
		for _, dependency := range strings.Fields(fields[2]) {
			if slices.ContainsFunc(forbidden[name], func(prefix string) bool { return strings.HasPrefix(dependency, prefix) }) {
				t.Errorf("%s depends on %s", name, dependency)
			}
		}
	}
}
