package network

import (
	"math"
	"slices"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/saved"
)

// inputs says how the dense columns enter the first layer. Coded and sparse
// columns enter as they are, by gathering rows of weights.
type inputs struct {
	curves []curve
	width  int       // dense inputs
	fine   int       // curves that have hats
	hats   int       // gathered inputs that come before the matrix's own
	scales []float32 // of the coded and sparse columns
}

// The sizes of a number's inputs, beside the 1 of a level. A low hat learns only
// what many rows agree on.
const (
	numberHeight = 3
	rampHeight   = 1.5
	hatHeight    = 0.25
)

// curve turns a number into several inputs. All are linear between its knots and
// flat beyond them, so their weights add up to one vector for each knot.
//
// The first input is the number itself, scaled and softly clipped. Each ramp
// then rises over a run of knots (Gorishniy and others, 2022). A
// hat is 1 at its knot alone, and lets the network single out a value.
type curve struct {
	knots []float64
	// table has the dense inputs at each knot.
	table []float32
	// A column without knots is only centred and scaled.
	centre, scale float64

	at, width int // among the dense inputs
	firstHat  int // among the gathered inputs, or -1
}

func (s *Setup) learnInputs() (*inputs, error) {
	columns, err := s.sample()
	if err != nil {
		return nil, err
	}
	in := &inputs{curves: make([]curve, len(columns))}
	if in.scales, err = s.learnSparseScales(); err != nil {
		return nil, err
	}
	if scale := commonScale(columns, s.Units); scale > 0 {
		for j, column := range columns {
			in.curves[j] = curve{centre: mean(column), scale: scale / s.Units[j].Scale, width: 1}
		}
	} else {
		ramps, pieces := resolution(s.Totals.Rows, len(columns))
		parallel.For(s.Data.Threads, len(columns), func(_, j int) { in.curves[j] = newCurve(columns[j], ramps, pieces) })
	}
	for j := range in.curves {
		c := &in.curves[j]
		c.at, c.firstHat = in.width, -1
		in.width += c.width
		if len(c.knots) > c.width+1 && len(columns) <= 64 {
			c.firstHat = in.hats
			in.hats, in.fine = in.hats+len(c.knots), in.fine+1
		}
	}
	return in, nil
}

// resolution returns the ramps of each number, and the pieces of its curve.
func resolution(rows float64, columns int) (ramps, pieces int) {
	ramps = int(min(math.Sqrt(rows)/8, 16, 192/float64(max(columns, 1))))
	return ramps, max(int(min(math.Sqrt(rows)/3, 64, 4096/float64(max(columns, 1)))), ramps, 4)
}

// sample returns each dense column's values in evenly spaced rows of all processes.
func (s *Setup) sample() ([][]float64, error) {
	source, dense := s.Data.Source, s.layout().Dense
	local := matrix.Rows(source)
	size := int(min(s.Totals.Rows, 16384, float64(max(256, 1<<18/max(dense, 1)))))
	shares := make([]float64, s.Ranks)
	shares[s.Rank] = math.Ceil(float64(size) * float64(local) / s.Totals.Rows)
	if err := s.Data.Reduce(shares); err != nil {
		return nil, err
	}
	first, count, size := int(sum(shares[:s.Rank])), int(shares[s.Rank]), int(sum(shares))
	values := make([]float64, dense*size)
	var buffer matrix.Block
	taken, start := 0, 0
	next := func() int { return int((float64(taken) + 0.5) * float64(local) / float64(count)) }
	for n := 0; n < source.NumBlocks() && taken < count; n, start = n+1, start+source.BlockRows(n) {
		if next() >= start+source.BlockRows(n) {
			continue
		}
		b, err := source.Block(n, &buffer)
		if err != nil {
			return nil, err
		}
		for ; taken < count && next() < start+b.Rows; taken++ {
			for j, value := range b.Dense[(next()-start)*dense:][:dense] {
				values[j*size+first+taken] = value
			}
		}
	}
	return slices.Collect(slices.Chunk(values, size)), s.Data.Reduce(values)
}

func sum(values []float64) (total float64) {
	for _, v := range values {
		total += v
	}
	return total
}

func mean(values []float64) float64 { return sum(values) / float64(len(values)) }

func deviation(values []float64) float64 {
	centre, squares := mean(values), 0.0
	for _, v := range values {
		squares += (v - centre) * (v - centre)
	}
	return math.Sqrt(squares / float64(len(values)))
}

// commonScale returns one scale for many columns that share a range, as pixels
// do, and otherwise 0. Scaled apart, the quiet ones would become loud noise.
func commonScale(columns [][]float64, units []Unit) float64 {
	if len(columns) < 32 || len(units) != len(columns) {
		return 0
	}
	var lows, highs []float64
	variance := 0.0
	for j, column := range columns {
		u := units[j]
		lows, highs = append(lows, u.Center+u.Scale*slices.Min(column)), append(highs, u.Center+u.Scale*slices.Max(column))
		variance += math.Pow(u.Scale*deviation(column), 2) / float64(len(columns))
	}
	low, high, spanning := slices.Min(lows), slices.Max(highs), 0
	for j := range columns {
		if highs[j]-lows[j] >= 0.5*(high-low) {
			spanning++
		}
	}
	if 3*spanning < len(columns) || high-low > 30*math.Sqrt(variance) {
		return 0
	}
	return math.Sqrt(variance)
}

func newCurve(values []float64, ramps, pieces int) curve {
	slices.Sort(values)
	quantile := func(share float64) float64 { return values[int(math.Round(share*float64(len(values)-1)))] }
	centre, scale := quantile(0.5), quantile(0.75)-quantile(0.25)
	if scale = max(scale, 0.25*deviation(values)); quantile(0.75) == quantile(0.25) {
		scale = 2 * deviation(values)
	}
	knots := chooseKnots(values, pieces)
	if len(knots) == 1 { // the sample has missed the other values
		knots, scale = append(knots, knots[0]+max(1, math.Abs(knots[0]))), max(1, math.Abs(knots[0]))
	}
	spans := len(knots) - 1
	if ramps = min(ramps, spans); ramps < 2 {
		ramps = 0
	}
	c := curve{knots: knots, width: 1 + ramps}
	for k, knot := range knots {
		z := (knot - centre) / scale
		c.table = append(c.table, float32(numberHeight*z/math.Hypot(1, z/3)))
		for r := range ramps {
			from, to := r*spans/ramps, (r+1)*spans/ramps
			c.table = append(c.table, float32(rampHeight*(min(max(float64(k-from)/float64(to-from), 0), 1)-0.5)))
		}
	}
	return c
}

// write sets the curve's dense inputs, and returns the value's place among the knots.
func (c *curve) write(dst []float32, value float64) (knot int, share float32) {
	if c.knots == nil {
		dst[0] = float32((value - c.centre) / c.scale)
		return 0, 0
	}
	knot, exact := saved.Locate(c.knots, value)
	share = float32(exact)
	below, above := c.table[knot*c.width:][:len(dst)], c.table[(knot+1)*c.width:][:len(dst)]
	for k := range dst {
		dst[k] = below[k] + share*(above[k]-below[k])
	}
	return knot, share
}

// learnSparseScales returns factors that make the stored values of each sparse
// column about 1 in size. It is nil if there are none.
func (s *Setup) learnSparseScales() ([]float32, error) {
	layout := s.layout()
	if s.Totals.Entries <= s.Totals.Rows*float64(layout.Dense+layout.Coded) {
		return nil, nil
	}
	cols := layout.Cols - layout.Dense
	sums := make([]float64, 2*cols)
	err := s.eachRow(s.Data.Source, func(b *matrix.Block, i, _ int) {
		if b.Start == nil {
			return
		}
		for k := b.Start[i]; k < b.Start[i+1]; k++ {
			column := int(b.Index[k]) - layout.Dense
			sums[2*column]++
			sums[2*column+1] += b.Value[k] * b.Value[k]
		}
	})
	if err != nil {
		return nil, err
	}
	err = s.Data.Reduce(sums)
	scales := slices.Repeat([]float32{1}, cols)
	for j := range scales {
		if sums[2*j+1] > 0 {
			scales[j] = float32(math.Sqrt(sums[2*j] / sums[2*j+1]))
		}
	}
	return scales, err
}

// chooseKnots returns every value of a column that has few, and otherwise
// quantiles. A value that fills many rows counts as fewer, or it would take most
// of the knots.
func chooseKnots(sorted []float64, pieces int) []float64 {
	distinct := slices.Compact(slices.Clone(sorted))
	if len(distinct) <= 2*pieces {
		return distinct
	}
	most, thinned := max(len(sorted)/(4*pieces), 1), []float64(nil)
	for i, value := range sorted {
		if i < most || sorted[i-most] != value {
			thinned = append(thinned, value)
		}
	}
	quantile := func(share float64) float64 { return thinned[int(math.Round(share*float64(len(thinned)-1)))] }
	// The long outer pieces get one more knot each.
	knots := []float64{quantile(0.2 / float64(pieces)), quantile(1 - 0.2/float64(pieces))}
	for k := range pieces + 1 {
		knots = append(knots, quantile(float64(k)/float64(pieces)))
	}
	slices.Sort(knots)
	return slices.Compact(knots)
}
