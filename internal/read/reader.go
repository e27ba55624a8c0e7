package read

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"sync"

	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/read/chunker"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/read/totals"
	"github.com/descent/descent/internal/safetext"
	"github.com/descent/descent/internal/scan"
	"github.com/descent/descent/internal/slab"
)

// reader reads one input after another.
type reader struct {
	*settings
	sources     []origin // not yet opened
	sharesFiles bool     // each shard reads a part of every file, rather than whole files
	manyFiles   bool     // so a warning must name its file
	keepsAll    bool     // the rows go into one table, rather than batches

	in      *input
	columns *table.Columns // of the first input
	first   table.FileInfo
	workers []worker

	done, total int64 // bytes of input
	memory      int64
}

// worker is what one goroutine keeps from piece to piece.
type worker struct {
	builder chunker.Builder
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
func (r *reader) readInto(ctx context.Context, t *table.Table, pieces int) error {
	if r.in == nil {
		source := r.sources[0]
		r.sources = r.sources[1:]
		if err := r.open(source); err != nil {
			return fault.InFile(source.name, err)
		}
	}
	in := r.in
	chunks, err := r.parse(ctx, pieces)
	if err == nil {
		err = r.deliver(ctx, t, chunks)
	}
	if in.ended {
		r.close()
	}
	return fault.InFile(in.info.Name, err)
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
	if err := r.matchColumns(r.in); err != nil {
		return err
	}
	if r.sharesFiles {
		return r.in.takeShare()
	}
	return nil
}

// matchColumns matches an input's columns with those of the first.
func (r *reader) matchColumns(in *input) (err error) {
	if r.columns == nil {
		r.first = in.info
		r.columns, err = table.NewColumns(in.names, in.shape.Header, in.info.Format == formatLIBSVM, table.ColumnOptions{
			Categorical: r.Categorical, Ignore: r.Ignore, NA: r.missing.Words, Trained: r.Trained, Threads: r.Threads,
		})
		if err == nil {
			in.ignored = r.columns.Ignored
		}
		return err
	}
	if r.columns.Sparse != (in.info.Format == formatLIBSVM) {
		return fault.New(fault.ErrFormat, "the file is %s but %s is %s", in.info.Format, fault.Quote(r.first.Name), r.first.Format)
	}
	in.ignored = r.columns.Ignored
	// The later parts of a file that was cut up have no header.
	if slices.Equal(in.names, r.columns.Names) || !in.shape.Header && len(in.names) == len(r.columns.Names) {
		return nil
	}
	if in.position, err = table.MatchColumns(in.names, r.columns.Names, fault.Quote(r.first.Name)); err != nil {
		return err
	}
	in.ignored = make([]bool, len(in.names))
	for i, to := range in.position {
		in.ignored[i] = r.columns.Ignored[to]
	}
	return nil
}

// parsing is the state that workers share: they take turns to cut a piece, and
// parse side by side.
type parsing struct {
	*reader
	sync.Mutex
	limit  int
	chunks []*table.Chunk
	errs   []error // by piece, so that the earliest is reported
	failed bool
}

func (r *reader) parse(ctx context.Context, limit int) ([]*table.Chunk, error) {
	if r.workers == nil {
		r.workers = make([]worker, min(parallel.Threads(r.Threads), 256))
	}
	p := &parsing{reader: r, limit: limit}
	parallel.For(len(r.workers), min(len(r.workers), limit), func(id, _ int) {
		w := &r.workers[id]
		if !r.keepsAll {
			// A batch's memory must not keep that of others alive.
			w.builder = chunker.Builder{Words: w.builder.Words}
		}
		parse := r.in.parser(&w.builder, r.keepsAll)
		for {
			piece, slot, ok := p.take(ctx, w.buffer)
			if !ok {
				return
			}
			w.buffer = piece.Text
			c, err := parse(piece)
			p.put(slot, c, err)
		}
	})
	if err := cmp.Or(p.errs...); err != nil {
		return nil, err
	}
	for _, c := range p.chunks {
		r.in.noteSkipped(c)
	}
	return slices.DeleteFunc(p.chunks, func(c *table.Chunk) bool { return c.Rows == 0 }), nil
}

func (p *parsing) take(ctx context.Context, buffer []byte) (piece scan.Piece, slot int, ok bool) {
	p.Lock()
	defer p.Unlock()
	if p.failed || p.in.ended || len(p.chunks) >= p.limit && !p.in.nearEnd() {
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

func (p *parsing) put(slot int, c *table.Chunk, err error) {
	p.Lock()
	defer p.Unlock()
	if err == nil && p.keepsAll {
		err = p.reserveMemory(c.Bytes())
	}
	p.chunks[slot], p.errs[slot], p.failed = c, err, p.failed || err != nil
}

// reserveMemory adds to the memory that the table takes, and fails beyond the limit.
func (r *reader) reserveMemory(bytes int64) error {
	const small = 32 << 20 // not worth asking the system about
	if r.memory += bytes; r.Limits.Memory == 0 && r.memory > small {
		if r.Limits.Memory = slab.Available() / 10 * 8; r.Limits.Memory == 0 {
			r.Limits.Memory = 1 << 62
		}
	}
	if r.Limits.Memory > 0 && r.memory > r.Limits.Memory {
		return fault.New(fault.ErrMemory, "the table needs more than %d MiB of memory; raise Limits.Memory if there is more (only train and predict can do with less)", r.Limits.Memory>>20)
	}
	return nil
}

// deliver decides what no chunk can alone, such as decimal marks and rows of
// totals, and adds the chunks to t.
func (r *reader) deliver(ctx context.Context, t *table.Table, chunks []*table.Chunk) error {
	in := r.in
	if err := r.takeFindings(); err != nil {
		return err
	}
	reread := in.marks.Settle(chunks, &r.missing)
	if t.Columns == nil {
		t.Start(r.columns)
	}
	for _, c := range chunks {
		if err := in.noteNotUTF8(c.NotUTF8); err != nil {
			return err
		}
		if c.Sums != nil {
			if reread {
				c.Sums = totals.Sum(c)
			}
			in.totals.Add(c)
		}
	}
	if in.ended {
		if err := r.markSummaries(ctx, chunks); err != nil {
			return err
		}
	}
	for _, c := range chunks {
		if in.position != nil {
			c.Reorder(in.position)
		}
		in.info.Rows += c.Rows
		t.Add(c)
	}
	for column, use := range in.marks.Uses {
		if in.textHasCommas {
			use.Proved = table.CommaMark // for a model to remember
		}
		if in.position != nil {
			column = in.position[column]
		}
		t.Marks[column].Merge(use)
	}
	in.info.Decimal = string(rune(in.marks.Parsed))
	t.Files = append(t.Files, in.info)
	for _, warning := range in.warnings {
		if r.manyFiles {
			warning = safetext.Terminal(in.info.Name) + ": " + warning
		}
		t.Warnings = append(t.Warnings, warning)
	}
	in.warnings = nil
	return nil
}
