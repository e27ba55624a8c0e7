package data

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gorgonia.org/tensor"
)

// series and frame have the shapes of gota's types.
type (
	seriesType string
	series     struct {
		kind   seriesType
		values []float64
		texts  []string
	}
	frame struct {
		names   []string
		columns []series
		err     error
	}
)

func (s series) Type() seriesType { return s.kind }
func (s series) Float() []float64 { return s.values }

func (s series) Records() []string {
	records := slices.Clone(s.texts)
	for _, v := range s.values {
		records = append(records, fmt.Sprintf("%f", v))
	}
	return records
}

func (s series) IsNaN() (missing []bool) {
	for _, text := range s.Records() {
		missing = append(missing, text == "NaN")
	}
	return missing
}

func (f frame) Names() []string        { return f.names }
func (f frame) Col(name string) series { return f.columns[slices.Index(f.names, name)] }
func (f *frame) Error() error          { return f.err }

func TestFromFrame(t *testing.T) {
	df := frame{names: []string{"x", "flag", "y"}, columns: []series{
		{kind: "float", values: []float64{1.2e-7, math.NaN(), 0}},
		{kind: "bool", texts: []string{"true", "NaN", "true"}},
		{kind: "int", values: []float64{1, 0, 1}},
	}}
	for _, table := range []*Table{must(FromFrame(df))(t), must(FromFrame(&df))(t)} {
		schema := must(Learn(table, Spec{Target: "y", NoStandardize: true}))(t)
		design, _ := encode(t, schema, table, EncodeOptions{})
		same(t, [][]float64{{1.2e-7, 0, 1}, {0.6e-7, 1, 0}, {0, 0, 1}}, rowsOf(design))
		same(t, []string{"0", "1"}, schema.Classes)
	}
	df.err = errors.New("no such column")
	_, err := FromFrame(df)
	failsWith(t, err, df.err)
	_, err = FromFrame((*frame)(nil))
	failsWith(t, err, ErrEmpty)
}

func TestTablesFromMemory(t *testing.T) {
	names, nan := []string{"x", "y"}, math.NaN()
	transposed := tensor.New(tensor.WithShape(2, 3), tensor.WithBacking([]float32{0.5, float32(nan), 3, 1, 0, 1}))
	same(t, nil, transposed.T())
	for _, table := range []*Table{
		must(FromRows(names, [][]float64{{0.5, 1}, {nan, 0}, {3, 1}}))(t),
		must(FromMatrix(names, mat.NewDense(3, 2, []float64{0.5, 1, nan, 0, 3, 1})))(t),
		must(FromTensor(names, transposed))(t),
		must(FromTensor(names, tensor.Tensor(transposed)))(t),
		must(FromRecords([][]string{names, {"0,5", "1"}, {"", ""}, {"NA", "0"}, {" 3 ", "1"}}))(t),
	} {
		design, _ := encode(t, must(Learn(table, Spec{Target: "y", NoStandardize: true}))(t), table, EncodeOptions{Labelled: true})
		same(t, [][]float64{{0.5}, {1.75}, {3}}, rowsOf(design))
		same(t, []float64{1, 0, 1}, design.Targets())
	}
	same(t, []string{"c1", "c2"}, must(FromRows(nil, [][]float64{{1, 2}}))(t).Names())

	_, err := FromRows(names, [][]float64{{1, 2}, {3}})
	failsWith(t, err, ErrFormat, "line 2")
	_, err = FromRecords([][]string{names, {"1"}})
	failsWith(t, err, ErrFormat, "line 2")
	_, err = FromMatrix(names, mat.NewDense(1, 3, nil))
	failsWith(t, err, ErrColumn)
	_, err = FromTensor(names, tensor.New(tensor.WithShape(1, 2), tensor.WithBacking([]string{"a", "b"})))
	failsWith(t, err, ErrValue)
	_, err = Learn(must(FromRows(names, [][]float64{{1, 0}, {math.Inf(1), 1}}))(t), Spec{Target: "y"})
	failsWith(t, err, ErrValue, "line 2", "infinite")
}
