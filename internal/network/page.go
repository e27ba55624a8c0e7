package network

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/descent/descent/internal/matrix"
)

// page holds rows in the form that the first layer takes.
type page struct {
	dense []float32
	ends  []int // of each row's gathered entries
	index []int32
	value []float32

	labels matrix.Block // without any columns
	lots   []float64    // a number in [0, 1) for each row, which decides who holds it out
}

func (p *page) reset() {
	p.labels.Reset()
	*p = page{dense: p.dense[:0], ends: p.ends[:0], index: p.index[:0], value: p.value[:0], labels: p.labels, lots: p.lots[:0]}
}

// lotOf spreads rows evenly by the golden ratio. A cluster's rows share a lot.
func lotOf(b *matrix.Block, i, position int) float64 {
	const golden = 0x9e3779b97f4a7c15
	key := uint64(position)
	if b.Cluster != nil {
		key = b.Cluster[i]
	}
	return float64(key*golden>>11) / (1 << 53)
}

// add appends row i of b, which has the given position among this process's rows.
func (s *Setup) add(p *page, b *matrix.Block, i, position int) {
	in, layout := s.inputs, s.layout()
	at := len(p.dense)
	p.dense = slices.Grow(p.dense, in.width)[:at+in.width]
	gather := func(column int, value float32) {
		if value != 0 {
			p.index, p.value = append(p.index, int32(column)), append(p.value, value)
		}
	}
	for j, value := range b.Dense[i*layout.Dense:][:layout.Dense] {
		c := &in.curves[j]
		if knot, share := c.write(p.dense[at+c.at:][:c.width], value); c.firstHat >= 0 {
			gather(c.firstHat+knot, hatHeight*(1-share))
			gather(c.firstHat+knot+1, hatHeight*share)
		}
	}
	for _, code := range b.Codes[i*layout.Coded:][:layout.Coded] {
		if code != matrix.NoColumn {
			gather(in.hats+int(code)-layout.Dense, 1)
		}
	}
	if b.Start != nil {
		for k := b.Start[i]; k < b.Start[i+1]; k++ {
			gather(in.hats+int(b.Index[k])-layout.Dense, float32(b.Value[k])*in.scales[int(b.Index[k])-layout.Dense])
		}
	}
	p.ends, p.lots = append(p.ends, len(p.index)), append(p.lots, lotOf(b, i, position))
	appendLabels(&p.labels, b, i)
}

func appendLabels(dst, src *matrix.Block, i int) {
	labels := matrix.Block{Target: src.Target, Offset: src.Offset, Count: src.Count, Extra: src.Extra}
	matrix.Layout{}.AppendRow(dst, &labels, i, src.WeightOf(i))
}

// eachRow visits the rows of a source in order.
func (s *Setup) eachRow(source matrix.Source, visit func(b *matrix.Block, i, position int)) error {
	var buffer matrix.Block
	position := 0
	for n := range source.NumBlocks() {
		b, err := source.Block(n, &buffer)
		if err != nil {
			return err
		}
		for i := range b.Rows {
			visit(b, i, position+i)
		}
		position += b.Rows
	}
	return nil
}

func (s *Setup) readAll(source matrix.Source) (*page, error) {
	rows := matrix.Rows(source)
	entries := int(math.Ceil(s.gathered())) * rows
	p := &page{dense: make([]float32, 0, rows*s.inputs.width), index: make([]int32, 0, entries), value: make([]float32, 0, entries)}
	return p, s.eachRow(source, func(b *matrix.Block, i, position int) { s.add(p, b, i, position) })
}

// selection is some rows of a page.
type selection struct {
	*page
	rows []int
}

func (p *page) where(keep func(lot float64) bool, rows []int) selection {
	for i, lot := range p.lots {
		if keep(lot) {
			rows = append(rows, i)
		}
	}
	return selection{p, rows}
}

// fold is the lots that a member holds out: a share of them from a start on.
type fold struct{ start, share float64 }

func (f fold) holds(lot float64) bool {
	_, past := math.Modf(lot + 1 - f.start)
	return past < f.share
}

func (f fold) trains(lot float64) bool { return !f.holds(lot) }

// heldOut returns the rows that a fold holds out, and how many rows it leaves.
func (s *Setup) heldOut(f fold) (held selection, others int, err error) {
	p := s.cached
	if p == nil {
		p = new(page)
		err = s.eachRow(s.Data.Source, func(b *matrix.Block, i, position int) {
			if f.holds(lotOf(b, i, position)) {
				s.add(p, b, i, position)
			}
		})
	}
	held = p.where(f.holds, nil)
	return held, matrix.Rows(s.Data.Source) - len(held.rows), err
}

// feeder deals out a member's training rows in a new order each epoch. Rows that
// are not kept are read a page at a time.
type feeder struct {
	*Setup
	fold   fold
	rng    *rand.Rand
	order  selection
	dealt  int
	pages  [][]int // the blocks still to be read in this epoch
	starts []int   // the position of each block's first row
	buffer matrix.Block
}

func (s *Setup) newFeeder(f fold) *feeder {
	d := &feeder{Setup: s, fold: f, order: selection{page: new(page)}, starts: []int{0}}
	for n := range s.Data.Source.NumBlocks() {
		d.starts = append(d.starts, d.starts[n]+s.Data.Source.BlockRows(n))
	}
	return d
}

// begin starts an epoch, whose order depends on its seed alone.
func (d *feeder) begin(seed, epoch uint64) {
	d.rng = rand.New(rand.NewPCG(seed, epoch))
	if d.cached != nil {
		d.shuffle(d.cached)
		return
	}
	bytes := min(max(d.Memory, 16<<20), 64<<20)
	d.pages, d.dealt = matrix.Pages(d.Data.Source, int(bytes/d.rowBytes()), d.rng), len(d.order.rows)
}

func (d *feeder) shuffle(p *page) {
	d.order, d.dealt = p.where(d.fold.trains, d.order.rows[:0]), 0
	rows := d.order.rows
	d.rng.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
}

// deal returns up to so many of the next rows, which are valid until the next call.
func (d *feeder) deal(most int) (selection, error) {
	if d.dealt == len(d.order.rows) {
		if err := d.turnPage(); err != nil {
			return selection{}, err
		}
	}
	rows := d.order.rows[d.dealt:]
	rows = rows[:min(most, len(rows))]
	d.dealt += len(rows)
	return selection{d.order.page, rows}, nil
}

func (d *feeder) turnPage() error {
	p := d.order.page
	p.reset()
	for _, block := range d.pages[0] {
		b, err := d.Data.Source.Block(block, &d.buffer)
		if err != nil {
			return err
		}
		for i := range b.Rows {
			d.add(p, b, i, d.starts[block]+i)
		}
	}
	d.pages = d.pages[1:]
	d.shuffle(p)
	return nil
}
