package terms

import (
	"cmp"
	"math"
	"slices"

	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

// survey is a profile's last look at the rows, once the columns' kinds are known.
// It measures what the derived terms need: quantiles, moments and words.
type survey struct {
	// Draft has terms that lack their knots, scales and words. It does not change.
	Draft *Schema
	Plans []productPlan // for each of its products

	Variables    map[string]*measure
	Vocabularies []vocabulary
	Unreadable   []unreadable // by input
}

// measure is what the rows show of a variable.
type measure struct {
	Numbers   moments
	Spread    spread
	Missing   int
	Powers    powerSums
	Histogram histogram
}

type unreadable struct {
	Example string
	Cells   int
}

func (m *measure) merge(other *measure) {
	m.Numbers.merge(other.Numbers)
	m.Spread.merge(other.Spread)
	m.Missing += other.Missing
	m.Powers.merge(other.Powers, m.Numbers.mean())
	m.Histogram.merge(&other.Histogram)
}

// blank returns the same survey, of no rows.
func (s *survey) blank() *survey {
	d := s.Draft.Derived
	return &survey{
		Draft: s.Draft, Plans: s.Plans,
		Variables: map[string]*measure{}, Vocabularies: make([]vocabulary, len(d.Texts)), Unreadable: make([]unreadable, len(d.Inputs)),
	}
}

func (s *survey) measure(variable string) *measure {
	if s.Variables == nil {
		s.Variables = map[string]*measure{}
	}
	if s.Variables[variable] == nil {
		s.Variables[variable] = &measure{}
	}
	return s.Variables[variable]
}

func (s *survey) merge(other *survey) {
	for variable, m := range other.Variables {
		s.measure(variable).merge(m)
	}
	for i, words := range other.Vocabularies {
		s.Vocabularies[i].merge(words)
	}
	for i, u := range other.Unreadable {
		s.Unreadable[i] = unreadable{cmp.Or(s.Unreadable[i].Example, u.Example), s.Unreadable[i].Cells + u.Cells}
	}
}

// add takes in the rows of a table.
func (s *survey) add(t *table.Table) error {
	opts := EncodeOptions{Labelled: true}
	b, err := s.Draft.bind(t, opts, &Notes{})
	if err != nil {
		return fault.InFile(t.FileName(), err)
	}
	threads := parallel.Threads(t.Threads)
	workers := make([]surveyor, min(threads, len(t.Chunks)))
	for i := range workers {
		workers[i].start(s, b, opts)
	}
	// Sums are added up in the order of the chunks, whatever the threads.
	for chunks := range slices.Chunk(t.Chunks, 4*threads) {
		parts, errs := make([]*survey, len(chunks)), make([]error, len(chunks))
		parallel.For(threads, len(chunks), func(worker, i int) {
			parts[i] = s.blank()
			errs[i] = workers[worker].observe(chunks[i], parts[i])
		})
		if err := cmp.Or(errs...); err != nil {
			return err
		}
		for _, part := range parts {
			s.merge(part)
		}
	}
	for _, w := range workers {
		for i, v := range b.derived.variables {
			s.measure(v.text).Histogram.merge(&w.histograms[i])
		}
	}
	return nil
}

// surveyor observes chunks. It serves one goroutine.
type surveyor struct {
	encoder
	// By variable. A histogram does not depend on order, so one serves many chunks.
	histograms []histogram
	knotted    []bool
	degrees    []int

	values  []float64
	repeats []int
}

func (w *surveyor) start(s *survey, b *binding, opts EncodeOptions) {
	t := b.derived
	w.binding, w.EncodeOptions = b, opts
	w.histograms, w.knotted, w.degrees = make([]histogram, len(t.variables)), make([]bool, len(t.variables)), make([]int, len(t.variables))
	for _, p := range slices.Concat(t.dense, t.sparse) {
		for _, m := range p.margins {
			if m.levels == nil {
				w.histograms[m.variable].Shift = s.measure(m.Variable).Histogram.Shift
				w.knotted[m.variable], w.degrees[m.variable] = w.knotted[m.variable] || m.Basis == Hats, max(w.degrees[m.variable], len(m.Alpha))
			}
		}
	}
}

func (w *surveyor) observe(c *table.Chunk, part *survey) error {
	t := w.derived
	if err := w.begin(c, &Notes{}); err != nil {
		return err
	}
	w.imputed, w.unseen = w.imputed[:0], w.unseen[:0]
	if err := t.evaluate(&w.encoder); err != nil {
		return err
	}
	for i, v := range t.variables {
		var quantiles *histogram
		if w.knotted[i] {
			quantiles = &w.histograms[i]
		}
		w.observeValues(part.measure(v.text), w.scratch.variables[i], quantiles, w.degrees[i])
	}
	for _, p := range t.dense {
		if p.isNumber() && len(p.margins) > 1 {
			w.observeValues(part.measure(p.name()), w.multiply(p), nil, 0)
		}
	}
	for _, f := range w.unseen {
		part.Unreadable[slices.IndexFunc(t.inputs, func(in boundInput) bool { return in.Column == f.column })] = unreadable{f.example, f.count}
	}
	seen := map[string]bool{}
	for i, text := range t.texts {
		part.Vocabularies[i] = vocabulary{}
		for _, row := range w.kept {
			if !w.chunk.IsMissing(int(row), text.source) {
				part.Vocabularies[i].add(&w.scratch.tokenizer, seen, w.chunk.Text(int(row), text.source), timesOf(w.times, int(row)))
			}
		}
	}
	return nil
}

// multiply returns the product of the margins' variables.
func (w *surveyor) multiply(p boundProduct) []float64 {
	product := slices.Clone(w.scratch.variables[p.margins[0].variable])
	for _, m := range p.margins[1:] {
		for i, value := range w.scratch.variables[m.variable] {
			product[i] *= value
		}
	}
	return product
}

// observeValues measures a value of each chosen row, with its quantiles unless
// they are nil, and with the powers that a polynomial of some degree needs.
func (w *surveyor) observeValues(m *measure, all []float64, quantiles *histogram, degree int) {
	values, repeats, counted := w.values[:0], w.repeats[:0], w.labels.count >= 0
	for i, value := range all {
		times := timesOf(w.times, int(w.kept[i]))
		if math.IsNaN(value) {
			m.Missing += times
			continue
		}
		if values = append(values, value); counted {
			repeats = append(repeats, times)
		}
		if quantiles != nil {
			quantiles.add(bucket{orderedBits(value), times})
		}
	}
	w.values, w.repeats = values, repeats
	m.Numbers, m.Spread = repeatedMoments(values, repeats), spreadOf(values, repeats)
	if degree > 0 && len(values) > 0 {
		m.Powers = powerSumsOf(values, repeats, m.Numbers.mean(), 2*degree)
	}
}

// timesOf returns how often element i counts, which is once if times is empty.
func timesOf(times []int, i int) int {
	if len(times) == 0 {
		return 1
	}
	return times[i]
}

func (s *survey) matches(other *survey) bool {
	return slices.Equal(s.Plans, other.Plans) && len(s.Vocabularies) == len(other.Vocabularies) && len(s.Unreadable) == len(other.Unreadable)
}
