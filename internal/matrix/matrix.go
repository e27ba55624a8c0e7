// Package matrix holds a design matrix as blocks of rows. Numeric columns are
// dense, categorical columns stay integer codes and sparse columns stay sparse.
package matrix

// Layout says how the columns of a matrix are stored. Columns 0 to Dense-1 are
// dense; codes and sparse entries address the columns from Dense to Cols-1.
type Layout struct {
	Cols  int // all columns, with one per kept level of each categorical
	Dense int // dense values per row
	Coded int // categorical codes per row
}

// NoColumn is the code of a level that contributes nothing: a dropped or an
// unseen one.
const NoColumn = -1

// Block is a run of rows, and the unit in which sums are formed. Blocks need
// not be equal, but their sizes must not depend on the number of threads.
type Block struct {
	Rows int

	Dense []float64 // Rows × Layout.Dense, row-major
	Codes []int32   // Rows × Layout.Coded, row-major: the column that is 1, or NoColumn

	// Row i has the sparse entries Start[i] to Start[i+1]-1, in rising column
	// order. Start is nil when the matrix has no sparse part.
	Start []int32
	Index []int32
	Value []float64

	Target []float64 // the number, or the class's position; nil when absent
	Weight []float64 // nil when every weight is 1
	Offset []float64 // nil when every offset is 0

	// Count is how many rows each one stands for, and is a factor of Weight. It is
	// nil when every count is 1.
	Count []float64
	// Extra holds the further columns that a family's loss reads.
	Extra [][]float64
	// Cluster is a hash of the group that each row belongs to; nil without groups.
	Cluster []uint64
}

// Source supplies the blocks of a matrix, from memory or from disk. It is safe
// for concurrent use.
type Source interface {
	Layout() Layout
	NumBlocks() int
	// BlockRows returns the rows of block i without loading it.
	BlockRows(i int) int
	// Block returns block i, which the caller must not modify. A source that
	// has to load it reuses the slices of buf and returns buf.
	Block(i int, buf *Block) (*Block, error)
}

// Matrix is a Source held in memory.
type Matrix struct {
	layout Layout
	blocks []*Block
}

// New returns the matrix made of blocks, which it does not copy.
func New(layout Layout, blocks []*Block) *Matrix {
	return &Matrix{layout: layout, blocks: blocks}
}

// Layout returns how the columns are stored.
func (m *Matrix) Layout() Layout { return m.layout }

// Blocks returns the blocks in row order.
func (m *Matrix) Blocks() []*Block { return m.blocks }

// NumBlocks returns the number of blocks.
func (m *Matrix) NumBlocks() int { return len(m.blocks) }

// BlockRows returns the rows of block i.
func (m *Matrix) BlockRows(i int) int { return m.blocks[i].Rows }

// Block returns block i.
func (m *Matrix) Block(i int, _ *Block) (*Block, error) { return m.blocks[i], nil }

// Rows counts the rows of a source.
func Rows(s Source) int {
	rows := 0
	for i := range s.NumBlocks() {
		rows += s.BlockRows(i)
	}
	return rows
}
