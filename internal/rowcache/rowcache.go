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
	rows    int
	extras  int
	lengths []int32
}

// stored is one slice of a block.
type stored interface {
	len() int32
	resize(length int32)
	bytes() []byte
}

type slice[T int32 | uint64 | float64] struct{ values *[]T }

func (s slice[T]) len() int32 { return int32(len(*s.values)) }

// resize makes an empty slice nil, which is how a block says that it has none.
func (s slice[T]) resize(length int32) {
	if *s.values = slices.Grow((*s.values)[:0], int(length))[:length]; length == 0 {
		*s.values = nil
	}
}

func (s slice[T]) bytes() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(*s.values))), len(*s.values)*int(unsafe.Sizeof(T(0))))
}

func slicesOf(b *matrix.Block) []stored {
	type floats = slice[float64]
	type ints = slice[int32]
	all := []stored{
		floats{&b.Dense}, floats{&b.Value}, floats{&b.Target}, floats{&b.Weight}, floats{&b.Offset}, floats{&b.Count},
		ints{&b.Codes}, ints{&b.Start}, ints{&b.Index}, slice[uint64]{&b.Cluster},
	}
	for k := range b.Extra {
		all = append(all, floats{&b.Extra[k]})
	}
	return all
}

// New returns an empty cache in dir, or in the default folder if that is empty.
func New(dir string) (*Cache, error) {
	if dir == "" {
		dir = defaultDir()
	}
	file, err := os.CreateTemp(dir, "descent-*.cache")
	if err != nil {
		return nil, fmt.Errorf("cannot make a cache in %s: %w; choose a folder with Job.CacheDir", dir, cause(err))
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
		at := extent{offset: c.size, rows: b.Rows, extras: len(b.Extra)}
		for _, part := range slicesOf(b) {
			at.lengths = append(at.lengths, part.len())
			n, err := c.file.Write(part.bytes())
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
	return fmt.Errorf("%s in %s beyond %s: %w; free some space, or choose another folder with Job.CacheDir",
		problem, c.dir, humanize.Bytes(uint64(c.size)), cause(err))
}

// Layout returns how the columns are stored.
func (c *Cache) Layout() matrix.Layout { return c.layout }

// NumBlocks returns the number of blocks.
func (c *Cache) NumBlocks() int { return len(c.blocks) }

// BlockRows returns the rows of block i.
func (c *Cache) BlockRows(i int) int { return c.blocks[i].rows }

// Block reads block i into buf. Mapping the file would save a copy, but would
// count as resident memory and turn a disk error into a crash.
func (c *Cache) Block(i int, buf *matrix.Block) (*matrix.Block, error) {
	at := c.blocks[i]
	buf.Rows, buf.Extra = at.rows, slices.Grow(buf.Extra[:0], at.extras)[:at.extras]
	for k, part := range slicesOf(buf) {
		part.resize(at.lengths[k])
		if _, err := c.file.ReadAt(part.bytes(), at.offset); err != nil {
			failure := fmt.Errorf("cannot read the cache in %s: %w", c.dir, cause(err))
			c.failure.CompareAndSwap(nil, &failure)
			return nil, failure
		}
		at.offset += int64(len(part.bytes()))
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

// cause leaves out the name of the file, which the user will never see.
func cause(err error) error {
	if path, ok := errors.AsType[*fs.PathError](err); ok {
		return path.Err
	}
	return err
}
