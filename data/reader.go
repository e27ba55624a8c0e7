package data

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"sync"

	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/safetext"
	"github.com/descent/descent/internal/scan"
	"github.com/descent/descent/internal/slab"
)

// reader reads one input after another.
type reader struct {
	*settings
	sources []origin // not yet opened
	splits  bool     // each input is shared out among the shards
	several bool     // inputs
	whole   bool     // all rows are kept

	in      *input
	columns *columns // of the first input
	first   FileInfo
	workers []worker

	done, total int64 // bytes of input
	memory      int64
}

// worker is what one goroutine keeps from piece to piece.
type worker struct {
	builder builder
	buffer  []byte
}

func (r *reader) finished() bool { return r.in == nil && len(r.sources) == 0 }

func (r *reader) close() {
	if r.in != nil {
		r.done += r.in.raw.count.Load()
		r.in.close()
		r.in = nil
	}
}

// readInto adds to t at most so many pieces of the current or the next input.
func (r *reader) readInto(ctx context.Context, t *Table, pieces int) error {
	if r.in == nil {
		source := r.sources[0]
		r.sources = r.sources[1:]
		if err := r.open(source); err != nil {
			return inFile(source.name, err)
		}
	}
	in := r.in
	chunks, err := r.parse(ctx, pieces)
	if err == nil {
		err = r.deliver(t, chunks)
	}
	if in.ended {
		r.close()
	}
	return inFile(in.info.Name, err)
}

func (r *reader) open(source origin) error {
	if source.stream != nil {
		r.in = newInput(r.settings, source.name, source.stream)
	} else {
		file, err := os.Open(source.name)
		if err != nil {
			return err
		}
		r.in = newInput(r.settings, source.name, file)
		r.in.closers = []io.Closer{file}
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			r.in.file, r.in.size = file, info.Size()
		}
	}
	if err := r.in.examine(); err != nil {
		return err
	}
	if err := r.align(r.in); err != nil {
		return err
	}
	if r.splits {
		return r.in.takeShare()
	}
	return nil
}

// align matches an input's columns with those of the first.
func (r *reader) align(in *input) (err error) {
	if r.columns == nil {
		r.first = in.info
		r.columns, err = newColumns(in.names, in.shape.header, in.info.Format == formatLIBSVM, r.settings)
		if err == nil {
			in.ignored = r.columns.ignored
		}
		return err
	}
	if r.columns.sparse != (in.info.Format == formatLIBSVM) {
		return fail(ErrFormat, "the file is %s but %s is %s", in.info.Format, quote(r.first.Name), r.first.Format)
	}
	in.ignored = r.columns.ignored
	// The later parts of a file that was cut up have no header.
	if slices.Equal(in.names, r.columns.names) || !in.shape.header && len(in.names) == len(r.columns.names) {
		return nil
	}
	if in.position, err = matchColumns(in.names, r.columns.names, quote(r.first.Name)); err != nil {
		return err
	}
	in.ignored = make([]bool, len(in.names))
	for i, to := range in.position {
		in.ignored[i] = r.columns.ignored[to]
	}
	return nil
}

// matchColumns returns the position of each name among the same names of
// another input.
func matchColumns(names, others []string, other string) ([]int, error) {
	index, taken := indexNames(others), make([]bool, len(others))
	position := make([]int, len(names))
	for i, name := range names {
		to, err := index.find(name, "in "+other)
		if err != nil {
			return nil, err
		}
		if taken[to] {
			return nil, fail(ErrColumn, "two columns match %s of %s", quote(others[to]), other)
		}
		position[i], taken[to] = to, true
	}
	if absent := slices.Index(taken, false); absent >= 0 {
		return nil, fail(ErrColumn, "the column %s of %s is absent; all files need the same columns", quote(others[absent]), other)
	}
	return position, nil
}

// parsing is the state that workers share: they take turns to cut a piece, and
// parse side by side.
type parsing struct {
	*reader
	sync.Mutex
	limit  int
	chunks []*chunk
	errs   []error // by piece, so that the earliest is reported
	failed bool
}

func (r *reader) parse(ctx context.Context, limit int) ([]*chunk, error) {
	if r.workers == nil {
		r.workers = make([]worker, min(parallel.Threads(r.Threads), 256))
	}
	p := &parsing{reader: r, limit: limit}
	parallel.For(len(r.workers), min(len(r.workers), limit), func(id, _ int) {
		w := &r.workers[id]
		if !r.whole {
			// A batch's memory must not keep that of others alive.
			w.builder = builder{words: w.builder.words}
		}
		parse := r.in.parser(&w.builder)
		for {
			piece, turn, ok := p.take(ctx, w.buffer)
			if !ok {
				return
			}
			w.buffer = piece.Text
			c, err := parse(piece)
			p.put(turn, c, err)
		}
	})
	if err := cmp.Or(p.errs...); err != nil {
		return nil, err
	}
	for _, c := range p.chunks {
		r.in.noteSkipped(c)
	}
	return slices.DeleteFunc(p.chunks, func(c *chunk) bool { return c.rows == 0 }), nil
}

func (p *parsing) take(ctx context.Context, buffer []byte) (piece scan.Piece, turn int, ok bool) {
	p.Lock()
	defer p.Unlock()
	if p.failed || p.in.ended || len(p.chunks) == p.limit {
		return piece, 0, false
	}
	err := ctx.Err()
	if err == nil {
		piece, err = p.in.nextPiece(buffer)
	}
	if p.in.ended = errors.Is(err, io.EOF); p.in.ended {
		return piece, 0, false
	}
	p.chunks, p.errs, p.failed = append(p.chunks, nil), append(p.errs, err), err != nil
	if done := p.done + p.in.raw.count.Load(); p.Progress != nil && p.total > 0 {
		p.Progress(min(done, p.total), p.total)
	} else if p.Progress != nil {
		p.Progress(done, 0)
	}
	return piece, len(p.chunks) - 1, err == nil
}

func (p *parsing) put(turn int, c *chunk, err error) {
	p.Lock()
	defer p.Unlock()
	if err == nil && p.whole {
		err = p.spend(c.bytes())
	}
	p.chunks[turn], p.errs[turn], p.failed = c, err, p.failed || err != nil
}

// spend accounts for memory that the table takes.
func (r *reader) spend(bytes int64) error {
	const small = 32 << 20 // not worth asking the system about
	if r.memory += bytes; r.Limits.Memory == 0 && r.memory > small {
		if r.Limits.Memory = slab.Available() / 10 * 8; r.Limits.Memory == 0 {
			r.Limits.Memory = 1 << 62
		}
	}
	if r.Limits.Memory > 0 && r.memory > r.Limits.Memory {
		return fail(ErrMemory, "the table needs more than %d MiB of memory; raise --max-memory if there is more (only train and predict can do with less)", r.Limits.Memory>>20)
	}
	return nil
}

// deliver settles what depends on all of the chunks, and adds them to t.
func (r *reader) deliver(t *Table, chunks []*chunk) error {
	in := r.in
	in.marks.settle(chunks, &r.missing)
	if t.columns == nil {
		t.start(r.columns)
	}
	for _, c := range chunks {
		if err := in.noteLegacy(c.legacy); err != nil {
			return err
		}
		if in.position != nil {
			c.reorder(in.position)
		}
		in.info.Rows += c.rows
		t.add(c)
	}
	for column, use := range in.marks.uses {
		if in.position != nil {
			column = in.position[column]
		}
		t.marks[column].merge(use)
	}
	if in.ended && len(chunks) > 0 && (!r.splits || r.Shard == r.Shards-1) {
		in.warnings = append(in.warnings, chunks[len(chunks)-1].totalWarning()...)
	}
	in.info.Decimal = string(rune(in.marks.parsed))
	t.files = append(t.files, in.info)
	for _, warning := range in.warnings {
		if r.several {
			warning = safetext.Terminal(in.info.Name) + ": " + warning
		}
		t.warnings = append(t.warnings, warning)
	}
	in.warnings = nil
	return nil
}
