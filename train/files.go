package train

import (
	"context"
	"slices"
	"time"

	"github.com/descent/descent/data"
)

// FitFiles reads files as data.ReadFiles does and fits a model as [Fit] does. It
// needs half the memory, since the matrix takes the place of the table.
func FitFiles(ctx context.Context, paths []string, read data.ReadOptions, cfg Config) (*Result, error) {
	began := time.Now()
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	table, err := data.ReadFiles(ctx, paths, cfg.readOptions(read))
	if err != nil {
		return nil, err
	}
	p, err := problemFromTable(table, cfg, true)
	if err != nil {
		return nil, err
	}
	return p.fit(ctx, began)
}

// readOptions tells the reader what c knows of the columns.
func (c Config) readOptions(read data.ReadOptions) data.ReadOptions {
	read.Categorical = slices.Concat(read.Categorical, c.Data.Categorical)
	read.Ignore = slices.Concat(read.Ignore, c.Data.Drop)
	if read.Threads == 0 {
		read.Threads = c.Threads
	}
	return read
}
