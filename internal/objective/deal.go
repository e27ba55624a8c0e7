package objective

import (
	"math/rand/v2"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
)

// dealer draws mini-batches from rows that are on disk or shared among processes.
// It reads a page of blocks at a time, and shuffles the rows of each page.
// Every process spreads its own rows evenly over the batches.
type dealer struct {
	rng   *rand.Rand
	pages [][]int // the blocks still to be read in this epoch
	left  int     // rows still to be dealt in it
	share float64

	buffer, page, batch matrix.Block
	order               []int // the page's rows that are still to be dealt
	sums                []float64
}

const pageBytes = 16 << 20

// Deal implements optim.Dealer.
func (f *Function) Deal(seed uint64, epoch, batch, batches int) error {
	d, source := &f.dealer, f.Data.Source
	if batch == 0 {
		d.rng = rand.New(rand.NewPCG(seed, uint64(epoch)))
		rowBytes := 32 + 8*f.Totals.Entries/f.Totals.Rows
		d.pages, d.left, d.order = matrix.Pages(source, int(pageBytes/rowBytes), d.rng), matrix.Rows(source), nil
	}
	rows := d.left / (batches - batch)
	d.left, d.share = d.left-rows, 1/float64(batches)
	for d.batch.Reset(); d.batch.Rows < rows; d.order = d.order[1:] {
		for len(d.order) == 0 {
			if err := d.turnPage(source); err != nil {
				return err
			}
		}
		source.Layout().AppendRow(&d.batch, &d.page, d.order[0], d.page.Weight[d.order[0]])
	}
	return nil
}

func (d *dealer) turnPage(source matrix.Source) error {
	p, layout := &d.page, source.Layout()
	p.Reset()
	for _, block := range d.pages[0] {
		b, err := source.Block(block, &d.buffer)
		if err != nil {
			return err
		}
		for i := range b.Rows {
			layout.AppendRow(p, b, i, b.WeightOf(i))
		}
	}
	d.pages, d.order = d.pages[1:], d.rng.Perm(p.Rows)
	return nil
}

// EvalDealt estimates the objective and its gradient from the batches that all
// processes have dealt.
func (f *Function) EvalDealt(grad, x []float64) (_ float64, err error) {
	d := &f.dealer
	*f.passes += d.share
	if d.sums = append(d.sums[:0], make([]float64, 1+len(grad))...); d.batch.Rows > 0 {
		if d.sums[0], err = f.sums.EvalBlock(d.sums[1:], x, &d.batch); err != nil {
			return 0, err
		}
	}
	if err := f.mean(d.sums); err != nil {
		return 0, err
	}
	kernel.Affine(grad, d.sums[1:], 1/d.share, 0)
	return d.sums[0]/d.share + f.penalize(grad, x), nil
}
