package data

import (
	"context"
	"io"
	"iter"

	"github.com/descent/descent/internal/read"
)

// ReadFile reads a file, guessing everything about it.
func ReadFile(path string) (*Table, error) {
	return ReadFiles(context.Background(), []string{path}, ReadOptions{})
}

// ReadFiles reads files with the same columns, in any order, as one table. A
// path may be a glob, and "-" is standard input.
func ReadFiles(ctx context.Context, paths []string, opts ReadOptions) (*Table, error) {
	inner, err := opts.inner()
	if err != nil {
		return nil, err
	}
	return newTable(read.Files(ctx, paths, inner))
}

// Read reads a table from a stream in any of the formats.
func Read(ctx context.Context, source io.Reader, opts ReadOptions) (*Table, error) {
	inner, err := opts.inner()
	if err != nil {
		return nil, err
	}
	return newTable(read.Stream(ctx, "", source, inner))
}

// Batches yields the rows of ReadFiles as tables of a few megabytes, which the
// caller may keep or consume. It yields at least one table, which has no rows if
// the input has none, or else an error; an error is the last thing it yields.
// Each warning comes with one table only.
func Batches(ctx context.Context, paths []string, opts ReadOptions) iter.Seq2[*Table, error] {
	return func(yield func(*Table, error) bool) {
		inner, err := opts.inner()
		if err != nil {
			yield(nil, err)
			return
		}
		for batch, err := range read.Batches(ctx, paths, inner) {
			if !yield(newTable(batch, err)) {
				return
			}
		}
	}
}
