package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"runtime/debug"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/rowcache"
	"github.com/descent/descent/optim"
)

// tables yields this process's rows, from the first one each time it is used.
type tables = iter.Seq2[*data.Table, error]

// load reads this process's rows into memory, or else into a cache on disk.
func (r *fileFit) load(ctx context.Context) (*problem, error) {
	if r.team.shared() {
		r.read.Shard, r.read.Shards = r.team.rank, r.team.size
	}
	if limit := r.read.Limits.Memory; limit > 0 {
		r.read.Threads, r.cfg.Threads = threadsWithin(limit, r.read.Threads), threadsWithin(limit, r.cfg.Threads)
	}
	// The other half is for codes, samples and what solvers keep for each row.
	half := r.read
	half.Limits.Memory -= half.Limits.Memory / 2
	table, err := data.ReadFiles(ctx, r.paths, half)
	if err != nil && !errors.Is(err, data.ErrMemory) {
		return nil, err
	}
	// Solvers treat rows on disk differently, so all processes must do the same.
	tooLarge, err := r.team.anyOf(err != nil)
	switch {
	case err != nil:
		return nil, err
	case tooLarge:
		return r.loadToDisk(ctx)
	case r.team.shared():
		return r.loadTables(func(yield func(*data.Table, error) bool) { yield(table, nil) })
	}
	return problemFromTable(table, r.cfg, true)
}

// threadsWithin keeps the buffers of many threads from outgrowing a small limit.
func threadsWithin(memory int64, setting int) int {
	const perThread = 16 << 20
	return int(min(int64(parallel.Threads(setting)), max(2, memory/perThread)))
}

func (r *fileFit) loadToDisk(ctx context.Context) (p *problem, err error) {
	obstacle := r.cfg.needsAllRows()
	if stream := firstStream(r.paths); stream != "" {
		obstacle = stream + " cannot be read twice to make a cache on disk; save it to a file"
	}
	if obstacle != "" {
		return nil, fmt.Errorf("%w: the rows do not fit (--max-memory), and %s", data.ErrMemory, obstacle)
	}
	debug.FreeOSMemory() // of the table that was given up
	if r.cache, err = rowcache.New(r.CacheDir); err != nil {
		return nil, err
	}
	r.team.rowsErr = r.cache.Err
	if p, err = r.loadTables(data.Batches(ctx, r.paths, r.read)); err == nil {
		p.warn("the rows did not fit in memory (--max-memory), so each pass read them from a cache in %s (--cache-dir)", r.cache.Dir())
	}
	return p, err
}

// loadTables is problemFromTable for rows that come in parts.
func (r *fileFit) loadTables(parts tables) (*problem, error) {
	schema, rows, err := r.learn(parts)
	if err != nil {
		return nil, err
	}
	p, err := newProblem(schema, r.cfg, r.team.shared())
	if err != nil {
		return nil, err
	}
	source, err := r.encode(p, parts, rows)
	if err != nil {
		return nil, err
	}
	if err := p.attach(source, r.team.reducer()); err != nil {
		return nil, err
	}
	if heldOut := r.cfg.Validation.Table; heldOut != nil {
		err = p.attachValidation(heldOut)
	}
	return p, err
}

// learn returns the schema of all processes' rows, and how many this one has.
func (r *fileFit) learn(parts tables) (schema *data.Schema, rows int, err error) {
	profile := data.NewProfile(r.cfg.spec())
	for again := true; again; again = profile.Refine() {
		rows = 0
		for table, err := range parts {
			if err != nil {
				return nil, 0, err
			}
			if err := profile.Add(table); err != nil {
				return nil, 0, err
			}
			rows += table.Rows()
		}
		if err := r.team.merge(profile); err != nil {
			return nil, 0, err
		}
	}
	schema, err = profile.Schema()
	return schema, rows, err
}

// encode consumes the parts, of which there is just one unless there is a cache.
func (r *fileFit) encode(p *problem, parts tables, rows int) (matrix.Source, error) {
	for table, err := range parts {
		if err != nil {
			return nil, err
		}
		encoded, _, err := p.encode(table, true)
		if err != nil || r.cache == nil {
			return encoded, err
		}
		if err := r.cache.Add(encoded); err != nil {
			return nil, err
		}
		rows -= table.Rows()
	}
	if rows != 0 {
		return nil, fmt.Errorf("%w: the files changed while they were read", data.ErrFormat)
	}
	return r.cache, nil
}

// needsAllRows says which setting draws rows at random, if any does.
func (c Config) needsAllRows() string {
	switch c.Optimizer.(type) {
	case optim.SGD, *optim.SGD, optim.Adam, *optim.Adam:
		return "sgd and adam need all rows in one process's memory; use another --optimizer"
	}
	if c.Validation.Fraction > 0 {
		return "--validation needs all rows in one process's memory; use --validation-file"
	}
	return ""
}

// inputFiles yields the files that paths name, as the reader finds them. It
// leaves it to the reader to report those that are not there.
func inputFiles(paths []string) iter.Seq2[string, os.FileInfo] {
	return func(yield func(string, os.FileInfo) bool) {
		for _, path := range paths {
			names := []string{path}
			if _, err := os.Stat(path); err != nil {
				names, _ = filepath.Glob(path)
			}
			for _, name := range names {
				if info, err := os.Stat(name); err == nil && !yield(name, info) {
					return
				}
			}
		}
	}
}

// firstStream names an input that can be read only once, if there is one.
func firstStream(paths []string) (stream string) {
	for _, path := range paths {
		if path == "-" {
			return "standard input"
		}
	}
	for name, info := range inputFiles(paths) {
		if !info.Mode().IsRegular() && !info.IsDir() {
			stream = cmp.Or(stream, "the stream "+name)
		}
	}
	return stream
}
