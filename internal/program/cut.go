package program

// This file says how each kind of step can be cut into tiles. Everything here
// follows from sizes alone, so that the number of threads changes no result.

const (
	tileElements = 1 << 13 // a few tiles' worth of values fit the first-level cache
	tileProducts = 1 << 20 // multiplications that are worth a tile
	stripColumns = 64      // the kernels' widest strip
	manyWeights  = 1 << 16
	leastRows    = 32 // with fewer, a product spends its time fetching the second operand
)

// A way is how the tiles of a step make up its result.
type way uint8

const (
	byRows    way = iota // each gives a run of the result, which its next steps can use at once
	byColumns            // each gives some columns of a matrix
	bySum                // each gives a term of a sum
)

// A cut divides a step into equal units, of which a tile takes a run. It reads
// the same run of each operand, unless it needs that operand whole.
type cut struct {
	way   way
	whole [3]bool
	limits
}

func (c cut) needsWhole(operand int) bool { return operand < len(c.whole) && c.whole[operand] }

// limits say how many tiles suit a step, or a group of steps.
type limits struct {
	units             int
	least, best, most int // tiles
	work              int // roughly, in elements touched
}

// join returns the limits of both, and whether any number of tiles is within them.
func (a limits) join(b limits) (limits, bool) {
	units := gcd(a.units, b.units)
	both := limits{
		units: units, least: max(a.least, b.least), best: max(a.best, b.best), most: min(a.most, b.most, units),
		work: a.work + b.work,
	}
	return both, both.least <= both.most
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

func (p *Plan) cutOf(s *step) cut {
	c, products := shapeOfCut(s)
	elements := s.node.Size
	for i, arg := range s.args {
		if !c.needsWhole(i) {
			elements = max(elements, p.slots[arg].size)
		}
	}
	if c.most == 0 {
		c.most = c.units
	}
	const productsPerElement = 8
	c.work = elements + int(min(products/productsPerElement, 1<<24))
	c.best = max(1, elements/tileElements, int(min(products/tileProducts, 1<<20)))
	c.least = min(c.most, max(c.best/8, min(c.best, 4)))
	return c
}

// shapeOfCut gives the way, the units and what is needed whole, with the number
// of multiplications in a product.
func shapeOfCut(s *step) (c cut, products float64) {
	n := s.node
	switch {
	case s.action != doStructure, n.Kind == random:
		c.units, c.whole = n.Size, s.splats
	case n.Kind == MatMul:
		return cutProduct(n)
	case n.window != window{}:
		c.units = n.window.images
	case n.Kind == Permute && n.Dims[0] == 1 && len(n.Dims) == 3: // one transpose
		c.units, c.most, c.whole[0] = n.Dims[2], max(1, n.Dims[2]/leastRows), true
	case n.Kind == Permute:
		c.units = n.Dims[0]
	case n.Axis.Outer == 1 && n.Kind == Expand:
		c.units, c.whole[0] = n.Axis.Len, true
	case n.Axis.Outer == 1 && n.Kind == Sum && n.Axis.Len >= min(n.Axis.Inner, leastRows):
		c.units, c.way = n.Axis.Len, bySum
	case n.Axis.Outer == 1 && (n.Kind == Sum || n.Kind == Max || n.Kind == Shift):
		c.units, c.whole[0] = n.Axis.Inner, true
	default:
		c.units, c.whole[1] = n.Axis.Outer, n.Kind == Take || n.Kind == Put
	}
	return c, 0
}

func cutProduct(n *Node) (c cut, products float64) {
	p := n.Product
	m, k, cols := float64(p.M), float64(p.K), float64(p.N)
	products = float64(p.Batch) * m * k * cols
	strips := (p.N + stripColumns - 1) / stripColumns
	// How many entries a sparse row has is not known yet.
	const guessedEntries = 256
	switch isSparse := n.Args[0].Kind == sparseInput; {
	case isSparse && p.TransA:
		c.way, c.units, c.whole[0] = byColumns, strips, true
		products = min(m, guessedEntries) * k * cols
	case isSparse:
		c.units, c.most, c.whole[0] = p.M, max(1, p.M/leastRows), true
		products = m * min(k, guessedEntries) * cols
	case p.Batch > 1:
		c.units = p.Batch
	case (p.TransA || p.M == 1) && fewParts*m*cols <= k*(m+cols): // partial sums are small beside the operands
		c.way, c.units, c.most = bySum, p.K, max(1, p.K/leastRows)
	case !p.TransA && p.K >= 4*p.M && p.K*p.N >= manyWeights:
		// Each core then reads only the rows of weights that it also updates.
		c.way, c.units, c.most, c.whole[0] = bySum, p.K, min(fewParts, p.K/(2*p.M), max(1, p.K/leastRows)), true
	case float64(max(1, p.M/leastRows)) < min(products/(4*tileProducts), float64(strips)):
		c.way, c.units, c.whole = byColumns, strips, [3]bool{true, true}
	default:
		c.units, c.most, c.whole = p.M, max(1, p.M/leastRows), [3]bool{p.TransA, true}
	}
	return c, products
}
