package program

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// The reader knows an op by its type's name and takes its settings from how it
// prints. Neither is a promise of Gorgonia's, so both are pinned here.
func TestGorgoniaOpNames(t *testing.T) {
	g := G.NewGraph()
	input := func(name string, shape ...int) *G.Node {
		return G.NewTensor(g, G.Float64, len(shape), G.WithShape(shape...), G.WithName(name))
	}
	m, other, v, cube := input("m", 4, 4), input("other", 4, 4), input("v", 4), input("cube", 2, 2, 2)
	indices := G.NewVector(g, G.Int, G.WithShape(2), G.WithName("indices"))
	_, repeated, err := G.Broadcast(m, v, G.NewBroadcastPattern(nil, []byte{1}))
	must := G.Must
	repeated = must(repeated, err)
	pinned := map[string]*G.Node{
		"constantScalar const 2":                          G.NewConstant(2.0),
		"constantTensor const Vector float64":             G.NewConstant(tensor.New(tensor.WithBacking([]float64{1, 2}))),
		"Iop I":                                           must(G.ApplyOp(G.Iop{}, m)),
		"elemUnaryOp ln":                                  must(G.Log(m)),
		"elemBinOp ⊙ false":                               must(G.HadamardProd(m, other)),
		"elemBinOp >= true":                               must(G.Gte(m, other, true)),
		"minBetween MinBetween":                           must(G.MinBetween(m, other)),
		"maxBetween MaxBetween":                           must(G.MaxBetween(m, other)),
		"linAlgBinOp A × B":                               must(G.Mul(m, other)),
		"linAlgBinOp A × b":                               must(G.Mul(m, v)),
		"linAlgBinOp Aᵀ × b":                              must(G.Mul(v, m)),
		"linAlgBinOp a ⋅ b":                               must(G.Mul(v, v)),
		"linAlgBinOp a ⊗ b":                               must(G.OuterProd(v, v)),
		"linAlgBinOp A ××× Bᵀ":                            must(G.BatchedMatMul(cube, cube, false, true)),
		"tensordotOp Tensordot(aAxes=[2 0], bAxes=[0 1])": must(G.Tensordot([]int{2, 0}, []int{0, 1}, cube, cube)),
		"sumOp Σ[0 2]":                                    must(G.Sum(cube, 0, 2)),
		"maxOp MaxAlong[1]":                               must(G.Max(m, 1)),
		"softmaxOp Softmax{-1, false}()":                  must(G.SoftMax(m)),
		"softmaxOp Softmax{0, true}()":                    must(G.LogSoftMax(m, 0)),
		"sizeOp SizeOf=4":                                 must(G.SizeOf(1, m)),
		"repeatOp Repeat1":                                repeated,
		"reshapeOp Reshape(2, 8)":                         must(G.Reshape(m, []int{2, 8})),
		"transposeOp Aᵀ{1, 2, 0}":                         must(G.Transpose(cube, 1, 2, 0)),
		"sliceOp T[:, 0:4:2...]":                          must(G.Slice(m, nil, G.S(0, 4, 2))),
		"sliceOp T[:...]":                                 must(G.Slice(m, nil)),
		"atOp At([1 2])":                                  must(G.At(m, 1, 2)),
		"concatOp Concat(axis=1)":                         must(G.Concat(1, m, other)),
		"byIndicesOp ByIndicesOp{axis=1}":                 must(G.ByIndices(m, indices, 1)),
	}
	// Of these the fields are read, and a wrong name fails here.
	image, two, one := input("image", 2, 2, 4, 4), []int{2, 2}, []int{1, 1}
	normalized, _, _, _, err := G.BatchNorm(image, nil, nil, 0.1, 1e-5)
	operand := func(n *G.Node, i int) *G.Node { return Operands(n)[i] }
	maps.Copy(pinned, map[string]*G.Node{
		"im2colOp im2col<(2,2), (1, 1), (2,2) (1, 1)>":                               must(G.Im2Col(image, two, one, two, one)),
		"maxPoolOp MaxPool{2, 2, 4, 4}(kernel: (2, 2), pad: (1, 1), stride: (2, 2))": must(G.MaxPool2D(image, two, one, two)),
		"avgPoolOp AvgPool{2, 2, 4, 4}(kernel: (2, 2), pad: (1, 1), stride: (2, 2))": must(G.AveragePool2D(image, two, one, two)),
		"globalAveragePoolOp GlobalAveragePool":                                      must(G.GlobalAveragePool2D(image)),
		"upsampleOp Upsample{}(stride: (1))":                                         must(G.Upsample2D(image, 2)),
		"BatchNormOp batchnorm-0.1-0.0":                                              operand(operand(must(normalized, err), 0), 1),
		"GroupNormOp GroupNorm{2, 2}()":                                              operand(operand(must(G.GroupNorm(image, image, image, 2, 2, 1e-5)), 0), 1),
		"dropoutOp Dropout{training=true}()":                                         must(G.Dropout(m, 0.5)),
		"randomOp 2(3, 0.5) - (4)":                                                   G.BinomialRandomNode(g, G.Float64, 3, 0.5, 4),
		"dtConvOp Vector float64 → Vector float32":                                   must(G.ConvType(v, G.Float64, G.Float32)),
	})
	covered := map[string]bool{}
	for want, node := range pinned {
		_, name, _ := strings.Cut(fmt.Sprintf("%T", node.Op()), ".")
		if got := name + " " + node.Op().String(); got != want {
			t.Errorf("Gorgonia has changed the op %q to %q: update rules.go", want, got)
		}
		if _, err := (Options{}).newReader().Read(node); err != nil {
			t.Error(err)
		}
		covered[name] = true
	}
	for _, name := range slices.AppendSeq(slices.Collect(maps.Keys(rules)), maps.Keys(engineRules)) {
		if !covered[name] {
			t.Errorf("the op %s is read but not pinned", name)
		}
	}
}

func TestOperandsKeepOrderAndRepeats(t *testing.T) {
	g := G.NewGraph()
	a := G.NewVector(g, G.Float64, G.WithShape(2), G.WithName("a"))
	b := G.NewVector(g, G.Float64, G.WithShape(2), G.WithName("b"))
	if got := Operands(G.Must(G.Concat(0, b, a, b))); !slices.Equal(got, []*G.Node{b, a, b}) {
		t.Errorf("the operands are %v", got)
	}
}

func TestForwardGivesATensor(t *testing.T) {
	g := G.NewGraph()
	rows := []float64{1, 2, 3, 4}
	x := G.NodeFromAny(g, tensor.New(tensor.WithShape(2, 2), tensor.WithBacking(rows)), G.WithName("x"))
	w := G.NewVector(g, G.Float64, G.WithShape(2), G.WithName("w"))
	e, err := NewForward[float64](G.Must(G.Mul(x, w)), G.Nodes{w}, Options{}, 1)
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range [][]float64{{21, 43}, {20, 43}} {
		if err := e.Run([]float64{1, 10}); err != nil || !slices.Equal(e.Output(0), want) {
			t.Errorf("got %v and the error %v, want %v", e.Output(0), err, want)
		}
		rows[0] = 0
	}
}
