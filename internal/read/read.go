// Package read turns files and streams into tables. It unwraps and decodes the
// bytes, picks the format, and parses pieces of the text side by side.
package read

import (
	"context"
	"io"
	"io/fs"
	"iter"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

// Files reads files with the same columns, in any order, as one table. A
// path may be a glob, and "-" is standard input.
func Files(ctx context.Context, paths []string, opts Options) (*table.Table, error) {
	r, err := newFileReader(paths, opts)
	if err != nil {
		return nil, err
	}
	return r.readAll(ctx)
}

// Stream reads a table from a stream in any of the formats. The name, which may be
// empty, is for messages.
func Stream(ctx context.Context, name string, source io.Reader, opts Options) (*table.Table, error) {
	s, err := newSettings(opts)
	if err != nil {
		return nil, err
	}
	if source == nil {
		return nil, fault.New(fault.ErrOption, "the reader is nil")
	}
	r := &reader{settings: s, sources: []origin{{name: name, stream: source}}, sharesFiles: s.Shards > 1}
	return r.readAll(ctx)
}

const piecesPerBatch = 4

// Batches yields the rows of Files as tables of a few megabytes, which the
// caller may keep or consume. It yields at least one table, which has no rows if
// the input has none, or else an error; an error is the last thing it yields.
// Each warning comes with one table only.
func Batches(ctx context.Context, paths []string, opts Options) iter.Seq2[*table.Table, error] {
	return func(yield func(*table.Table, error) bool) {
		r, err := newFileReader(paths, opts)
		if err != nil {
			yield(nil, err)
			return
		}
		defer r.close()
		for first := true; first || !r.finished(); first = false {
			t := &table.Table{}
			for err == nil && t.Rows == 0 && !r.finished() {
				err = r.readInto(ctx, t, piecesPerBatch)
			}
			if err != nil {
				yield(nil, err)
				return
			}
			if (first || t.Rows > 0) && !yield(t, nil) {
				return
			}
		}
	}
}

func (r *reader) readAll(ctx context.Context) (*table.Table, error) {
	defer r.close()
	r.keepsAll = true
	t := &table.Table{}
	for !r.finished() {
		if err := r.readInto(ctx, t, math.MaxInt); err != nil {
			return nil, err
		}
	}
	return t, nil
}

// origin is a file to be opened, or a stream.
type origin struct {
	name   string
	stream io.Reader
	size   int64
}

func newFileReader(paths []string, opts Options) (*reader, error) {
	s, err := newSettings(opts)
	if err != nil {
		return nil, err
	}
	if len(paths) == 0 {
		return nil, fault.New(fault.ErrOption, "no file was given")
	}
	var all []origin
	for _, path := range paths {
		if path == "-" && s.Shards > 1 {
			return nil, fault.New(fault.ErrOption, "standard input cannot be shared out among processes; name a file")
		}
		found, err := expand(path)
		if err != nil {
			return nil, err
		}
		all = append(all, found...)
	}
	r := &reader{settings: s, sharesFiles: len(all) < s.Shards, manyFiles: len(all) > 1}
	for i, source := range all {
		if r.sharesFiles || i%s.Shards == s.Shard {
			r.sources = append(r.sources, source)
			r.total += source.size
		}
	}
	if r.sharesFiles {
		r.total /= int64(s.Shards)
	}
	return r, nil
}

// expand returns the files that a path stands for. A file of that very name
// comes before a glob.
func expand(path string) ([]origin, error) {
	if path == "-" {
		return []origin{{name: "standard input", stream: os.Stdin}}, nil
	}
	names := []string{path}
	if _, err := os.Stat(path); err != nil && strings.ContainsAny(path, "*?[") {
		if names, _ = filepath.Glob(path); len(names) == 0 {
			return nil, &fault.Error{File: path, Err: fault.New(fs.ErrNotExist, "no file matches the pattern")}
		}
	}
	var found []origin
	for _, name := range names {
		info, err := os.Stat(name)
		if err != nil {
			return nil, fault.InFile(name, err)
		}
		if info.IsDir() {
			return nil, &fault.Error{File: name, Err: fault.New(fault.ErrFormat, "this is a directory; name its files, as in %s", fault.Quote(filepath.Join(name, "*.csv")))}
		}
		found = append(found, origin{name: name, size: info.Size()})
	}
	return found, nil
}
