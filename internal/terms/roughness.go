package terms

// Roughness is a penalty on the coefficients w of one effect: the sum of the
// squares of its differences. As a matrix it is S, with the penalty wᵀSw.
type Roughness struct {
	Kind RoughnessKind
	// Margin is the one along which a slope or a bend is taken.
	Margin      int
	Differences []Difference
}

// RoughnessKind says what a penalty shrinks.
type RoughnessKind string

// The kinds of roughness.
const (
	// Size is the coefficients themselves: a ridge.
	Size RoughnessKind = "size"
	// Slope is the steps between neighbouring knots. It is zero for a constant.
	Slope RoughnessKind = "slope"
	// Bend is the changes of slope. It is zero for a straight line in the variable.
	Bend RoughnessKind = "bend"
	// Twist is how the slope along one side of a pair changes along the other. It
	// is zero for a sum of two curves.
	Twist RoughnessKind = "twist"
	// Gap is how far a missing value lies from the middle of the curve.
	Gap RoughnessKind = "gap"
)

// Difference is a weighted sum of up to four coefficients, which count from the
// first of their effect. Unused factors are zero.
type Difference struct {
	Columns [4]int32
	Factors [4]float64
}

// Roughness returns the penalties of a shrunk effect, and else nil.
//
// A curve has Slope, then Bend if it has three knots, then Gap if it has a column
// for missing values. None of them holds its level, which it shares with the
// intercept. Every other effect starts with Size, so that a pair leaves to the
// curves what they can do. A pair then has Slope along each curved side, and Twist
// if both are curved.
func (e Effect) Roughness() (penalties []Roughness) {
	if !e.Shrunk {
		return nil
	}
	var margins []Margin
	if e.Product != nil {
		margins = e.Product.Margins
	}
	isCurve := len(margins) == 1 && margins[0].Basis == Hats
	if !isCurve {
		ridge := Roughness{Kind: Size, Differences: make([]Difference, e.Size)}
		for i := range ridge.Differences {
			ridge.Differences[i] = Difference{[4]int32{int32(i)}, [4]float64{1}}
		}
		penalties = append(penalties, ridge)
	}
	stride := e.Size
	for k := range margins {
		m := &margins[k]
		if stride /= m.Size(); m.Basis != Hats {
			continue
		}
		penalties = append(penalties, Roughness{Slope, k, along(m.slopes(), m.Size(), stride, e.Size)})
		if isCurve && len(m.Knots) > 2 {
			penalties = append(penalties, Roughness{Bend, k, along(m.bends(), m.Size(), stride, e.Size)})
		}
		if last := int32(len(m.Knots)); isCurve && m.HasMissing {
			penalties = append(penalties, Roughness{Gap, k, []Difference{{[4]int32{last / 2, last}, [4]float64{-1, 1}}}})
		}
	}
	if len(margins) == 2 && margins[0].Basis == Hats && margins[1].Basis == Hats {
		penalties = append(penalties, Roughness{Kind: Twist, Differences: twists(&margins[0], &margins[1])})
	}
	return penalties
}

func twists(outer, inner *Margin) (differences []Difference) {
	stride, across := int32(inner.Size()), inner.slopes()
	for _, a := range outer.slopes() {
		low, high := a.Columns[0]*stride, a.Columns[1]*stride
		for _, b := range across {
			left, right := b.Columns[0], b.Columns[1]
			differences = append(differences, Difference{[4]int32{low + left, low + right, high + left, high + right}, [4]float64{1, -1, -1, 1}})
		}
	}
	return differences
}

// along repeats the differences of a margin of so many columns, stride apart,
// for every combination of the columns of the other margins.
func along(own []Difference, columns, stride, size int) (all []Difference) {
	for start := range size {
		if start/stride%columns != 0 {
			continue
		}
		for _, d := range own {
			for i := range d.Columns {
				d.Columns[i] = int32(start) + d.Columns[i]*int32(stride)
			}
			all = append(all, d)
		}
	}
	return all
}

// gaps returns the distance from each knot to the next, which for the last knot
// of a cycle is the first.
func (m *Margin) gaps() (gaps []float64) {
	for i, knot := range m.Knots[1:] {
		gaps = append(gaps, knot-m.Knots[i])
	}
	if m.Period > 0 {
		gaps = append(gaps, m.Knots[0]+m.Period-m.Knots[len(m.Knots)-1])
	}
	return gaps
}

// slopes ignores the distances between knots, so that a curve may change fastest
// where the rows are densest.
func (m *Margin) slopes() (differences []Difference) {
	for i := range m.gaps() {
		differences = append(differences, Difference{[4]int32{int32(i), int32((i + 1) % len(m.Knots))}, [4]float64{-1, 1}})
	}
	return differences
}

// bends is twice the distance of each knot's height from the line through its
// neighbours', which for even knots is the second difference.
func (m *Margin) bends() (differences []Difference) {
	gaps, knots := m.gaps(), len(m.Knots)
	for i, before := range gaps {
		if i+1 == len(gaps) && m.Period == 0 {
			break
		}
		share := before / (before + gaps[(i+1)%len(gaps)])
		differences = append(differences, Difference{
			[4]int32{int32(i), int32((i + 1) % knots), int32((i + 2) % knots)}, [4]float64{2 * (1 - share), -2, 2 * share},
		})
	}
	return differences
}
