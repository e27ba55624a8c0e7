package rowcache

import (
	"errors"
	"os"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/matrix/matrixtest"
)

func newCache(t *testing.T, matrices ...*matrix.Matrix) *Cache {
	t.Helper()
	cache, err := New(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { cache.Close() })
	for _, m := range matrices {
		if err := cache.Add(m); err != nil {
			t.Fatal(err)
		}
	}
	return cache
}

func TestBlocksComeBackAsTheyWere(t *testing.T) {
	// One buffer must serve blocks with and without each optional part.
	full := matrixtest.New(matrixtest.Spec{Rows: 1500, Dense: 3, Sparse: 40, Levels: []int{4, 2}, Weights: true, Offsets: true})
	bare := matrix.New(full.Layout(), []*matrix.Block{{Rows: 1, Dense: []float64{1, 2, 3}, Codes: []int32{3, matrix.NoColumn}}})
	cache := newCache(t, full, bare, full)
	want := append(append(full.Blocks()[:full.NumBlocks():full.NumBlocks()], bare.Blocks()...), full.Blocks()...)
	if cache.NumBlocks() != len(want) || cache.Layout() != full.Layout() {
		t.Fatalf("%d blocks of %+v", cache.NumBlocks(), cache.Layout())
	}
	var buf matrix.Block
	for i := len(want) - 1; i >= 0; i-- {
		got, err := cache.Block(i, &buf)
		if err != nil || got != &buf || cache.BlockRows(i) != want[i].Rows {
			t.Fatalf("block %d has %d rows: %v", i, cache.BlockRows(i), err)
		}
		if diff := cmp.Diff(want[i], got); diff != "" {
			t.Fatalf("block %d (-want +got):\n%s", i, diff)
		}
	}
}

func TestNothingIsLeftInTheFolder(t *testing.T) {
	cache := newCache(t, matrixtest.New(matrixtest.Spec{Rows: 10, Dense: 2}))
	if runtime.GOOS == "windows" {
		cache.Close() // elsewhere, not even a killed process leaves the file
	}
	if left, err := os.ReadDir(cache.Dir()); err != nil || len(left) > 0 {
		t.Errorf("left %v (%v)", left, err)
	}
}

func TestFullDiskIsNamed(t *testing.T) {
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	if err != nil {
		t.Skip("this system has no device that is always full")
	}
	cache := &Cache{dir: "scratch", file: full}
	defer cache.Close()
	err = cache.Add(matrixtest.New(matrixtest.Spec{Rows: 10, Dense: 2}))
	if !errors.Is(err, syscall.ENOSPC) || !strings.HasPrefix(err.Error(), "the disk is full: cannot write the cache in scratch") {
		t.Errorf("got %v", err)
	}
}

func TestFailedReadIsReportedAndRemembered(t *testing.T) {
	cache := newCache(t, matrixtest.New(matrixtest.Spec{Rows: 10, Dense: 2}))
	if err := errors.Join(cache.Err(), cache.file.Truncate(8)); err != nil {
		t.Fatal(err)
	}
	if _, err := cache.Block(0, new(matrix.Block)); err == nil || !errors.Is(cache.Err(), err) {
		t.Errorf("got %v, and then %v", err, cache.Err())
	}
}
