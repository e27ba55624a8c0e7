// Package rowcache keeps a design matrix on disk. The file holds the bytes of
// the blocks as they lie in memory, and lives no longer than the process.
package rowcache

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"sync/atomic"
	"syscall"
	"unsafe"

	"github.com/dustin/go-humanize"

	"github.com/descent/descent/internal/matrix"
)

// Cache is a matrix.Source, once all its blocks have been added.
type Cache struct {
	dir    string
	file   *os.File
	listed bool // the file still has a name
	size   int64

	layout  matrix.Layout
	blocks  []extent
	failure atomic.Pointer[error]
}

// extent is where a block lies, and the lengths of its slices.
type extent struct {
	offset  int64
	rows    int32
	lengths [numSlices]int32
}

const numSlices = 8

func slicesOf(b *matrix.Block) (floats [5]*[]float64, ints [3]*[]int32) {
	return [...]*[]float64{&b.Dense, &b.Value, &b.Target, &b.Weight, &b.Offset}, [...]*[]int32{&b.Codes, &b.Start, &b.Index}
}

// New returns an empty cache in dir, or in the default folder if that is empty.
func New(dir string) (*Cache, error) {
	if dir == "" {
		dir = defaultDir()
	}
	file, err := os.CreateTemp(dir, "descent-*.cache")
	if err != nil {
		return nil, fmt.Errorf("cannot make a cache in %s: %w; choose a folder with --cache-dir", dir, cause(err))
	}
	// Unix keeps a removed file while it is open, so even kill -9 leaves nothing.
	return &Cache{dir: dir, file: file, listed: os.Remove(file.Name()) != nil}, nil
}

// defaultDir prefers /var/tmp to /tmp, which is often held in memory.
func defaultDir() string {
	const onDisk = "/var/tmp"
	if info, err := os.Stat(onDisk); err == nil && info.IsDir() && os.TempDir() == "/tmp" && os.Getenv("TMPDIR") == "" {
		return onDisk
	}
	return os.TempDir()
}

// Dir returns the folder of the cache.
func (c *Cache) Dir() string { return c.dir }

// Close gives the space back.
func (c *Cache) Close() error {
	err := c.file.Close()
	if c.listed {
		err = errors.Join(err, os.Remove(c.file.Name()))
	}
	return err
}

// Add appends the blocks of m. All matrices must have the same layout.
func (c *Cache) Add(m *matrix.Matrix) error {
	c.layout = m.Layout()
	for _, b := range m.Blocks() {
		at := extent{offset: c.size, rows: int32(b.Rows)}
		floats, ints := slicesOf(b)
		for i, values := range floats {
			at.lengths[i] = int32(len(*values))
		}
		for i, values := range ints {
			at.lengths[len(floats)+i] = int32(len(*values))
		}
		for _, part := range bytesOf(b) {
			n, err := c.file.Write(part)
			if c.size += int64(n); err != nil {
				return c.writeError(err)
			}
		}
		c.blocks = append(c.blocks, at)
	}
	return nil
}

func (c *Cache) writeError(err error) error {
	problem := "cannot write the cache"
	if errors.Is(err, syscall.ENOSPC) {
		problem = "the disk is full: " + problem
	}
	return fmt.Errorf("%s in %s beyond %s: %w; free some space, or choose another folder with --cache-dir",
		problem, c.dir, humanize.Bytes(uint64(c.size)), cause(err))
}

// Layout returns how the columns are stored.
func (c *Cache) Layout() matrix.Layout { return c.layout }

// NumBlocks returns the number of blocks.
func (c *Cache) NumBlocks() int { return len(c.blocks) }

// BlockRows returns the rows of block i.
func (c *Cache) BlockRows(i int) int { return int(c.blocks[i].rows) }

// Block reads block i into buf. Mapping the file would save a copy, but would
// count as resident memory and turn a disk error into a crash.
func (c *Cache) Block(i int, buf *matrix.Block) (*matrix.Block, error) {
	at := c.blocks[i]
	buf.Rows = int(at.rows)
	floats, ints := slicesOf(buf)
	for k, values := range floats {
		resize(values, at.lengths[k])
	}
	for k, values := range ints {
		resize(values, at.lengths[len(floats)+k])
	}
	for _, part := range bytesOf(buf) {
		if _, err := c.file.ReadAt(part, at.offset); err != nil {
			failure := fmt.Errorf("cannot read the cache in %s: %w", c.dir, cause(err))
			c.failure.CompareAndSwap(nil, &failure)
			return nil, failure
		}
		at.offset += int64(len(part))
	}
	return buf, nil
}

// Err returns the first error that Block met.
func (c *Cache) Err() error {
	if failure := c.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}

// resize makes an empty slice nil, which is how a block says that it has none.
func resize[T int32 | float64](values *[]T, length int32) {
	if *values = slices.Grow((*values)[:0], int(length))[:length]; length == 0 {
		*values = nil
	}
}

// bytesOf returns the memory of each of a block's slices.
func bytesOf(b *matrix.Block) (parts [numSlices][]byte) {
	floats, ints := slicesOf(b)
	for i, values := range floats {
		parts[i] = view(*values)
	}
	for i, values := range ints {
		parts[len(floats)+i] = view(*values)
	}
	return parts
}

func view[T int32 | float64](values []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(T(0))))
}

// cause leaves out the name of the file, which the user will never see.
func cause(err error) error {
	if path, ok := errors.AsType[*fs.PathError](err); ok {
		return path.Err
	}
	return err
}
