package data

import (
	"reflect"
	"slices"

	"github.com/descent/descent/internal/read/chunker"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

// Matrix is the part of gonum's mat.Matrix that FromMatrix needs.
type Matrix interface {
	Dims() (rows, cols int)
	At(i, j int) float64
}

// Tensor is the part of a Gorgonia tensor that FromTensor needs.
type Tensor[S ~[]int] interface {
	Shape() S
	At(coordinates ...int) (any, error)
}

// FromRows copies numbers into a table. NaN is a missing value. With nil names,
// the columns are c1, c2, ...
func FromRows(names []string, rows [][]float64) (*Table, error) {
	return gridOfRows(names, rows).table(names)
}

// FromMatrix is FromRows for a gonum matrix.
func FromMatrix(names []string, m Matrix) (*Table, error) { return gridOfMatrix(m).table(names) }

// FromTensor is FromRows for a Gorgonia tensor of two dimensions, or a view of
// one, that holds floats or integers.
func FromTensor[S ~[]int](names []string, t Tensor[S]) (*Table, error) {
	return gridOfTensor(t).table(names)
}

// FromRowsXY is FromRows for features and a target that are held apart. The
// names are those of x, and the target becomes the column "y".
func FromRowsXY(names []string, x [][]float64, y []float64) (*Table, error) {
	return gridOfRows(names, x).withTarget(y).table(names)
}

// FromMatrixXY is FromRowsXY for a gonum matrix.
func FromMatrixXY(names []string, x Matrix, y []float64) (*Table, error) {
	return gridOfMatrix(x).withTarget(y).table(names)
}

// FromTensorXY is FromRowsXY for a Gorgonia tensor.
func FromTensorXY[S ~[]int](names []string, x Tensor[S], y []float64) (*Table, error) {
	return gridOfTensor(x).withTarget(y).table(names)
}

// grid is rows of numbers in any container, or the reason why there are none.
type grid struct {
	rows, width int
	copyRow     func(dst []float64, row int) error
	hasTarget   bool
	target      []float64
	err         error
}

func gridOfRows(names []string, rows [][]float64) grid {
	width := len(names)
	if names == nil && len(rows) > 0 {
		width = len(rows[0])
	}
	return grid{rows: len(rows), width: width, copyRow: func(dst []float64, row int) error {
		if copy(dst, rows[row]); len(rows[row]) != width {
			return fault.New(fault.ErrFormat, "the row has %s, not %d", fault.Plural(len(rows[row]), "value"), width)
		}
		return nil
	}}
}

func gridOfMatrix(m Matrix) (g grid) {
	if isNil(m) {
		return grid{err: fault.New(fault.ErrEmpty, "the matrix is nil")}
	}
	g.rows, g.width = m.Dims()
	dense, isDense := m.(interface{ RawRowView(int) []float64 })
	g.copyRow = func(dst []float64, row int) error {
		if isDense {
			copy(dst, dense.RawRowView(row))
			return nil
		}
		for column := range dst {
			dst[column] = m.At(row, column)
		}
		return nil
	}
	return g
}

// stridedTensor is a tensor that shows its memory.
type stridedTensor interface {
	Data() any
	Strides() []int
}

func gridOfTensor[S ~[]int](t Tensor[S]) grid {
	if isNil(t) {
		return grid{err: fault.New(fault.ErrEmpty, "the tensor is nil")}
	}
	shape := t.Shape()
	if len(shape) != 2 {
		return grid{err: fault.New(fault.ErrFormat, "the tensor has %s, not rows and columns", fault.Plural(len(shape), "dimension"))}
	}
	g := grid{rows: shape[0], width: shape[1], copyRow: func(dst []float64, row int) error { return copyElements(dst, t, row) }}
	if strided, ok := t.(stridedTensor); ok && g.rows > 1 && g.width > 1 {
		switch values := strided.Data().(type) {
		case []float64:
			readDirectly(&g, values, strided.Strides())
		case []float32:
			readDirectly(&g, values, strided.Strides())
		case []int:
			readDirectly(&g, values, strided.Strides())
		case []int64:
			readDirectly(&g, values, strided.Strides())
		case []int32:
			readDirectly(&g, values, strided.Strides())
		case []uint8:
			readDirectly(&g, values, strided.Strides())
		}
	}
	return g
}

// readDirectly has a grid read a tensor's memory, if its strides stay within that.
func readDirectly[T float64 | float32 | int | int64 | int32 | uint8](g *grid, values []T, strides []int) {
	if len(strides) != 2 || slices.Min(strides) < 1 || (g.rows-1)*strides[0]+(g.width-1)*strides[1] >= len(values) {
		return
	}
	down, across := strides[0], strides[1]
	g.copyRow = func(dst []float64, row int) error {
		from := values[row*down:]
		for column := range dst {
			dst[column] = float64(from[column*across])
		}
		return nil
	}
}

func copyElements[S ~[]int](dst []float64, t Tensor[S], row int) error {
	for column := range dst {
		element, err := t.At(row, column)
		switch value := reflect.ValueOf(element); {
		case err != nil:
			return fault.New(fault.ErrFormat, "cannot read the tensor: %v", err)
		case value.CanFloat():
			dst[column] = value.Float()
		case value.CanInt():
			dst[column] = float64(value.Int())
		case value.CanUint():
			dst[column] = float64(value.Uint())
		default:
			return fault.New(fault.ErrValue, "the tensor holds %T, not numbers", element)
		}
	}
	return nil
}

func (g grid) withTarget(y []float64) grid {
	if g.hasTarget, g.target = true, y; g.err == nil && len(y) != g.rows {
		g.err = fault.New(fault.ErrFormat, "x has %s but y has %s", fault.Plural(g.rows, "row"), fault.Plural(len(y), "value"))
	}
	return g
}

func (g grid) table(names []string) (*Table, error) {
	const targetName = "y"
	if g.err != nil {
		return nil, g.err
	}
	named := names != nil
	if !named {
		names = table.PositionalNames(g.width)
	}
	switch {
	case len(names) != g.width:
		return nil, fault.New(fault.ErrColumn, "there are %s for %s", fault.Plural(len(names), "name"), fault.Plural(g.width, "column"))
	case g.hasTarget && slices.Contains(names, targetName):
		return nil, fault.New(fault.ErrColumn, "a column of x is named %q, as the target will be; rename it", targetName)
	case g.hasTarget:
		names = append(slices.Clip(names), targetName)
	}
	return newTable(chunker.FromMemory(names, named, g.rows, 0, func(b *chunker.Builder, row int) (bool, error) {
		return true, b.SetNumbers(func(cells []float64) error {
			if g.hasTarget {
				cells[g.width] = g.target[row]
			}
			return g.copyRow(cells[:g.width], row)
		})
	}))
}
