package objective

import (
	"iter"
	"math"
	"slices"

	"github.com/descent/descent/internal/fused"
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
)

// probe evaluates a loss on made-up rows.
type probe struct {
	*Loss
	machine fused.Loss
	extra   []float64 // the variables of the extra parameters

	z, u, columns [][]float64
}

const probeRows = 64

func newProbe(l *Loss) *probe {
	variables := l.Outputs() + len(l.Family.Extra)
	return &probe{
		Loss: l, machine: l.newMachine(probeRows), extra: l.ExtraStart(nil),
		z: newLanes(variables, probeRows), u: newLanes(variables, probeRows), columns: newLanes(l.Lanes(), probeRows),
	}
}

func newLanes(count, rows int) [][]float64 {
	return slices.Collect(slices.Chunk(make([]float64, count*rows), rows))
}

// cutLanes sets the length of each lane, within its capacity.
func cutLanes(lanes [][]float64, rows int) [][]float64 {
	for k := range lanes {
		lanes[k] = lanes[k][:rows]
	}
	return lanes
}

// line is a row whose scores are base + t·direction.
type line struct {
	target, columns float64 // all further columns have one value
	base, direction []float64
	anchor          float64 // the t that suits the target, near which detail is likely
}

// point is the loss and its derivatives by t.
type point struct{ t, value, slope, curvature float64 }

// curve is the loss along a line.
type curve struct {
	line
	points []point
	// The largest sizes within a unit of the anchor.
	typicalSlope, typicalCurvature float64
}

// lines returns lines for a range of targets that the family allows.
func (p *probe) lines() (lines []line) {
	targets := []float64{0, 1, 2}[:min(p.Classes, 3)]
	if p.Output.Numeric {
		targets = slices.DeleteFunc([]float64{-1e3, -0.3, 0, 1e-3, 0.3, 1, 7, 1e3, 1e6}, func(y float64) bool {
			return y < p.Output.Least || y > p.Output.Most || y <= 0 && p.Family.Positive
		})
	}
	for _, y := range targets {
		l := line{target: y, base: make([]float64, p.Outputs()), direction: slices.Repeat([]float64{1}, p.Outputs())}
		if p.Output.Numeric {
			l.anchor = p.Output.perfectScore(y)
		}
		if p.Output.ScorePerClass {
			for k := range p.Outputs() {
				seed := 2 * (len(lines)*p.Outputs() + k)
				l.base[k], l.direction[k] = 2*matrix.Draw(seed)-1, 2*matrix.Draw(seed+1)-1
			}
		}
		if lines = append(lines, l); len(p.Family.Columns) > 0 {
			l.columns = 1
			lines = append(lines, l)
		}
	}
	return lines
}

// offsets rise from far below zero to far above, and are dense near it.
var offsets = func() []float64 {
	all := []float64{-1e100, 1e100}
	for size := 1e-12; size < 1e15; size *= 1.3 {
		all = append(all, -size, size)
	}
	slices.Sort(all)
	return all
}()

// grid returns values of t that are dense near zero and near the anchor.
func (l line) grid() []float64 {
	grid := make([]float64, 0, 2*len(offsets))
	nearZero := offsets
	for _, offset := range offsets {
		for len(nearZero) > 0 && nearZero[0] < l.anchor+offset {
			grid, nearZero = append(grid, nearZero[0]), nearZero[1:]
		}
		grid = append(grid, l.anchor+offset)
	}
	return slices.Compact(grid)
}

func (p *probe) at(l line, t float64) point { return p.trace(l, []float64{t}).points[0] }

func (p *probe) trace(l line, ts []float64) curve {
	c := curve{line: l, points: make([]point, 0, len(ts))}
	for ts := range slices.Chunk(ts, probeRows) {
		z, u, columns := p.bind(l, ts)
		first := len(c.points)
		values, slopes := p.machine.Gradient(z, columns)
		for i, t := range ts {
			c.points = append(c.points, point{t: t, value: values[i], slope: along(l.direction, slopes, i)})
		}
		products := p.machine.HessVec(z, u, columns)
		for i := range ts {
			c.points[first+i].curvature = along(l.direction, products, i)
		}
	}
	for _, p := range c.points {
		if math.Abs(p.t-l.anchor) <= 1 && p.finite() {
			c.typicalSlope, c.typicalCurvature = max(c.typicalSlope, math.Abs(p.slope)), max(c.typicalCurvature, p.curvature)
		}
	}
	return c
}

func (p *probe) bind(l line, ts []float64) (z, u, columns [][]float64) {
	z, u, columns = cutLanes(p.z, len(ts)), cutLanes(p.u, len(ts)), slices.Clone(cutLanes(p.columns, len(ts)))
	for k, direction := range l.direction {
		kernel.Affine(z[k], ts, direction, l.base[k])
		kernel.Affine(u[k], ts, 0, direction)
	}
	for k, value := range p.extra {
		kernel.Affine(z[len(l.direction)+k], ts, 0, value)
	}
	p.Output.feed(columns[:p.targetLanes()], slices.Repeat([]float64{l.target}, len(ts)))
	for _, lane := range columns[p.targetLanes():] {
		kernel.Affine(lane, ts, 0, l.columns)
	}
	return z, u, columns
}

// along returns the component of row i of the lanes in a direction.
func along(direction []float64, lanes [][]float64, i int) (sum float64) {
	for k, d := range direction {
		sum += d * lanes[k][i]
	}
	return sum
}

func (p point) finite() bool {
	size := math.Abs(p.value) + math.Abs(p.slope) + math.Abs(p.curvature)
	return size < 1e250
}

// neighbours yields the adjacent points at which the loss is finite.
func (c curve) neighbours() iter.Seq2[point, point] {
	return func(yield func(point, point) bool) {
		for i := 1; i < len(c.points); i++ {
			if a, b := c.points[i-1], c.points[i]; a.finite() && b.finite() && !yield(a, b) {
				return
			}
		}
	}
}
