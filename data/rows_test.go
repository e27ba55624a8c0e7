package data

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/mat"
	"gorgonia.org/tensor"
)

func TestCountsGiveTheSchemaOfTheExpandedTable(t *testing.T) {
	r := rand.New(rand.NewPCG(9, 10))
	for trial := range 30 {
		counted, expanded := "id,x,k,y,n\n", "id,x,k,y\n"
		for i := range 25 {
			x := []string{"", "$3", fmt.Sprint(r.NormFloat64())}[min(2, r.IntN(8))]
			row, n := fmt.Sprintf("%d,%s,k%d,c%d", i, x, r.IntN(6), r.IntN(3)), r.IntN(4)
			counted, expanded = counted+fmt.Sprintln(row+",", n), expanded+strings.Repeat(row+"\n", n)
		}
		missing := []Missing{MissingImpute, MissingDrop}[trial%2]
		got := must(Learn(must(readPieces(t, counted, ReadOptions{}, 200))(t), Spec{Target: "y", Counts: "n", Missing: missing}))(t)
		want := learnText(t, expanded, Spec{Target: "y", Missing: missing})
		same(t, want, got, toRounding, cmpopts.IgnoreFields(Schema{}, "Columns", "Counts", "Rows", "Warnings"))
		same(t, want.Rows.N(), got.Rows.N())
	}
}

func TestRowOfZeroWeightIsAbsent(t *testing.T) {
	const text = "x,c,w,y\n1,5,0.5,1\n2,5,1,4\n4,5,2,2\n"
	want := learnText(t, text, Spec{Target: "y", Weights: "w"})
	got := learnText(t, text+"1e9,6,0,oops\n", Spec{Target: "y", Weights: "w"})
	same(t, want, got, cmpopts.IgnoreFields(Schema{}, "Rows", "Warnings"))
	same(t, 3, got.Rows.N())
	mentions(t, fmt.Sprint(learnText(t, "x,w,y\n1,900,0\n2,100,1\n", Spec{Target: "y", Weights: "w"}).Warnings), "1000", "Spec.Counts")
}

func TestColumnsBesideTheFeatures(t *testing.T) {
	const text = "x,b,a,shop,day,n,w,e,y\n1,0,7,1,1,2,3,1,1\n2,1,8,z,2,1,1,,2\n3,1,9,1.0,3,4,0.5,1,4\n4,0,6,z,4,0,1,1,8\n5,0,5,z,5,1,1,1,9\n"
	table := readText(t, text, ReadOptions{})
	spec := Spec{Target: "y", Extra: []string{"A", "b"}, Cluster: "shop", Reserved: []string{"day"}, Counts: "n", Weights: "w", Exposure: "e"}
	_, err := Learn(table, spec)
	failsWith(t, err, ErrMissing, "line 3", "Spec.Missing drop")

	spec.Missing = MissingDrop
	schema := must(Learn(table, spec))(t)
	same(t, []string{"x"}, termNames(schema))
	same(t, []int{0, 2, 4}, must(table.UsableRows(spec))(t))
	design, _ := encode(t, schema, table, EncodeOptions{Labelled: true, Consume: true})
	block := design.matrix().Blocks()[0]
	same(t, [][]float64{{7, 9, 5}, {0, 1, 0}}, block.Extra)
	same(t, [][]float64{{2, 4, 1}, {6, 2, 1}}, [][]float64{block.Count, block.Weight})
	same(t, []bool{true, false}, []bool{block.Cluster[0] == block.Cluster[1], block.Cluster[0] == block.Cluster[2]})
	encode(t, schema, readText(t, "x,e\n1,1\n", ReadOptions{}), EncodeOptions{})
}

func TestConstantToRoundingIsConstant(t *testing.T) {
	const text = "bit,digit,small,stamp,y\n1,1,1e-20,1700000000000000,1\n0.9999999999999999,1.00000000000001,2e-20,1700000000000009,2\n1,1,1e-20,1700000000000004,4\n"
	same(t, []LeftOut{{"bit", Constant}, {"digit", Constant}}, learnText(t, text, Spec{Target: "y"}).LeftOut)
	same(t, 1, learnText(t, text, Spec{Target: "y", Features: []string{"bit"}}).Features[0].Scale)
}

func TestFeaturesAndTargetHeldApart(t *testing.T) {
	y := []float64{7, 8, 9}
	wide := tensor.New(tensor.WithShape(4, 4), tensor.WithBacking([]int{0, 0, 0, 0, 0, 1, 0, 2, 0, 3, 0, 4, 0, 5, 0, 6}))
	view := must(wide.Slice(tensor.S(1, 4), tensor.S(1, 4, 2)))(t)
	for _, table := range []*Table{
		must(FromRowsXY(nil, [][]float64{{1, 2}, {3, 4}, {5, 6}}, y))(t),
		must(FromMatrixXY(nil, mat.NewDense(3, 2, []float64{1, 2, 3, 4, 5, 6}), y))(t),
		must(FromMatrixXY(nil, mat.NewDense(2, 3, []float64{1, 3, 5, 2, 4, 6}).T(), y))(t),
		must(FromTensorXY(nil, view, y))(t),
	} {
		same(t, []string{"c1", "c2", "y"}, table.Names())
		same(t, [][]string{{"1", "2", "7"}, {"3", "4", "8"}, {"5", "6", "9"}}, cellsOf(table))
	}
	_, err := FromRowsXY(nil, [][]float64{{1}}, y)
	failsWith(t, err, ErrFormat, "1 row", "3 values")
}

func TestStringsOfAFrameAreNotNumbers(t *testing.T) {
	df := frame{names: []string{"postcode", "y"}, columns: []series{
		{kind: "string", texts: []string{"10115", "80331", "10115"}}, {kind: "float", values: []float64{1, 2, 4}},
	}}
	same(t, []string{"postcode=10115", "postcode=80331"}, termNames(must(Learn(must(FromFrame(df))(t), Spec{Target: "y"}))(t)))
}
