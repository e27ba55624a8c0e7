package saved

import (
	"math"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/terms"
)

// Output says how scores become a prediction. Its values are those of models.Output.
type Output string

// The outputs.
const (
	Number      Output = "number"
	Count       Output = "count"
	Fraction    Output = "fraction"
	Probability Output = "probability"
	Margin      Output = "margin"
	Classes     Output = "classes"
	Ordinal     Output = "ordinal"
)

// link is what an output does with scores.
type link struct {
	// mean rises with z. Of two classes, it is the second one's probability.
	mean func(z float64) float64
	// classify is nil for a numeric target.
	classify func(probabilities, z, cuts []float64) int
	// classifyRows, if set, is a faster classify for many rows.
	classifyRows func(classes []int, probabilities, z []float64)
}

var links = map[Output]link{
	Number:      {mean: func(z float64) float64 { return z }},
	Count:       {mean: math.Exp},
	Fraction:    {mean: sigmoid},
	Probability: twoClasses(sigmoid, logisticRows),
	// The squared hinge is least where z = 2p − 1.
	Margin:  twoClasses(func(z float64) float64 { return max(0, min(2, 1+z)) / 2 }, nil),
	Classes: {classify: softmax},
	Ordinal: {classify: cumulative},
}

func (l link) suits(classes int) bool {
	switch {
	case l.classify == nil:
		return classes == 0
	case l.mean != nil:
		return classes == 2
	}
	return classes > 1
}

func sigmoid(z float64) float64 {
	odds := math.Exp(-math.Abs(z))
	if z > 0 {
		return 1 - odds/(1+odds)
	}
	return odds / (1 + odds)
}

// twoClasses works out the smaller probability, which keeps its digits.
func twoClasses(mean func(float64) float64, rows func([]int, []float64, []float64)) link {
	return link{mean: mean, classifyRows: rows, classify: func(probabilities, z, _ []float64) int {
		smaller, class := mean(-math.Abs(z[0])), 0
		if z[0] > 0 {
			class = 1
		}
		probabilities[class], probabilities[1-class] = 1-smaller, smaller
		return class
	}}
}

func logisticRows(classes []int, probabilities, z []float64) {
	// Each row's pair is written after its smaller probability has been read.
	sums, smaller := probabilities[:len(z)], probabilities[len(z):]
	kernel.Abs(smaller, z)
	kernel.Affine(smaller, smaller, -1, 0)
	kernel.Exp(smaller, smaller)
	kernel.Affine(sums, smaller, 1, 1)
	kernel.Div(smaller, smaller, sums)
	for n, p := range smaller {
		class := 0
		if z[n] > 0 {
			class = 1
		}
		classes[n], probabilities[2*n+class], probabilities[2*n+1-class] = class, 1-p, p
	}
}

func softmax(probabilities, z, _ []float64) int {
	top, sum := slices.Max(z), 0.0
	for k := range z {
		probabilities[k] = math.Exp(z[k] - top)
		sum += probabilities[k]
	}
	for k := range z {
		probabilities[k] /= sum
	}
	return max(0, slices.Index(z, top))
}

// cumulative gives class k the probability σ(θₖ − z) − σ(θₖ₋₁ − z), as a product
// that does not cancel in either tail.
func cumulative(probabilities, z, cuts []float64) int {
	last := len(cuts)
	probabilities[0], probabilities[last] = sigmoid(cuts[0]-z[0]), sigmoid(z[0]-cuts[last-1])
	for k := 1; k < last; k++ {
		probabilities[k] = sigmoid(cuts[k]-z[0]) * sigmoid(z[0]-cuts[k-1]) * -math.Expm1(cuts[k-1]-cuts[k])
	}
	return max(0, slices.Index(probabilities, slices.Max(probabilities)))
}

// Outputs returns the number of scores of a row.
func (f *File) Outputs() int {
	if f.Output == Classes {
		return len(f.Schema.Classes)
	}
	return 1
}

func (f *File) cuts() (cuts []float64) {
	if f.Output != Ordinal {
		return nil
	}
	for _, cut := range f.Extra[max(0, len(f.Extra)-len(f.Schema.Classes)+1):] {
		cuts = append(cuts, cut.Value)
	}
	return cuts
}

// HasMean reports whether Mean applies.
func (m *Model) HasMean() bool { return m.link.mean != nil }

// Mean returns the number that a score predicts or, of two classes, the second
// one's probability. The outputs Classes and Ordinal have none.
func (m *Model) Mean(z float64) float64 { return m.link.mean(z) }

// Classify writes each class's probability for a row's scores, and returns the
// class to predict: the likeliest, or the first of those that tie.
func (m *Model) Classify(probabilities, z []float64) int {
	class := m.link.classify(probabilities, z, m.cutPoints)
	switch {
	case m.threshold == nil:
		return class
	case probabilities[1] > *m.threshold:
		return 1
	}
	return 0
}

// ClassifyRows is Classify for the rows of z, into rows of probabilities. It is faster,
// and may differ by rounding.
func (m *Model) ClassifyRows(classes []int, probabilities, z []float64) {
	width, outputs := len(probabilities)/len(classes), len(z)/len(classes)
	if m.link.classifyRows != nil && m.threshold == nil {
		m.link.classifyRows(classes, probabilities, z)
		return
	}
	for n := range classes {
		classes[n] = m.Classify(probabilities[n*width:(n+1)*width], z[n*outputs:(n+1)*outputs])
	}
}

// WithThreshold returns the same model of two classes, except that it predicts
// the second where that has a probability above the threshold.
func (m *Model) WithThreshold(threshold float64) *Model {
	changed := *m
	changed.threshold = &threshold
	return &changed
}

// WithSchema returns the same model with a schema that differs only in what
// labelled rows need.
func (m *Model) WithSchema(schema *terms.Schema) *Model {
	file := m.File
	file.Schema = schema
	changed := New(file)
	changed.threshold = m.threshold
	return changed
}
