// Package load gives a fit its rows, whether they are a table in memory, files too
// large for that, or one process's share of either. It learns their schema and
// encodes them.
package load

import (
	"context"
	"fmt"
	"iter"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/cluster"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/rowcache"
)

// Rows is a set of rows that can be read any number of times, until it is consumed.
type Rows struct {
	// Team holds the processes among which the rows are shared.
	Team *cluster.Team

	parts iter.Seq2[*data.Table, error]
	table *data.Table // the only part, unless the rows are on disk
	owned bool        // no caller holds the table
	disk  *disk       // nil if the rows are in memory
	count int         // of this process's rows, when they were last learned from; -1 before
}

// disk holds the caches of some rows and of their subsets.
type disk struct {
	dir    string
	caches []*rowcache.Cache
}

// Table returns the rows of a table, which stays as it is.
func Table(table *data.Table) *Rows { return inMemory(table, cluster.NewTeam(nil), false) }

func inMemory(table *data.Table, team *cluster.Team, owned bool) *Rows {
	return &Rows{Team: team, table: table, owned: owned, parts: func(yield func(*data.Table, error) bool) { yield(table, nil) }}
}

// Whole returns all the rows as one table, or nil if they are on disk or shared.
func (r *Rows) Whole() *data.Table {
	if r.Team.Shared() {
		return nil
	}
	return r.table
}

// Borrowed returns the same rows for a reader that must leave them as they are.
func (r *Rows) Borrowed() *Rows {
	borrowed := *r
	borrowed.owned = false
	return &borrowed
}

// Select returns some of the rows of Whole.
func (r *Rows) Select(rows []int) *Rows { return inMemory(r.table.Select(rows), r.Team, true) }

// Filter returns the rows that choose picks from each part.
func (r *Rows) Filter(choose func(*data.Table) ([]int, error)) (*Rows, error) {
	if r.disk == nil {
		rows, err := choose(r.table)
		return r.Select(rows), err
	}
	return &Rows{Team: r.Team, disk: r.disk, count: -1, parts: func(yield func(*data.Table, error) bool) {
		for table, err := range r.parts {
			var rows []int
			if err == nil {
				rows, err = choose(table)
				table = table.Select(rows)
			}
			if !yield(table, err) {
				return
			}
		}
	}}, nil
}

// Parts yields this process's rows, as one table or as many. The tables must not be
// changed, and those of rows on disk not be kept.
func (r *Rows) Parts(ctx context.Context) iter.Seq2[*data.Table, error] {
	return func(yield func(*data.Table, error) bool) {
		for table, err := range r.parts {
			if err == nil {
				err = ctx.Err()
			}
			if !yield(table, err) || err != nil {
				return
			}
		}
	}
}

// Learn returns the schema of all processes' rows.
func (r *Rows) Learn(ctx context.Context, spec data.Spec) (*data.Schema, error) {
	if table := r.Whole(); table != nil {
		// Knowing that it has all the rows spares the profile some counting.
		return data.Learn(table, spec)
	}
	profile := data.NewProfile(spec)
	for again := true; again; again = profile.Refine() {
		r.count = 0
		for table, err := range r.Parts(ctx) {
			if err == nil {
				err = profile.Add(table)
			}
			if err != nil {
				return nil, err
			}
			r.count += table.Rows()
		}
		if err := merge(r.Team, profile); err != nil {
			return nil, err
		}
	}
	return profile.Schema()
}

// Encoding says how to encode rows.
type Encoding struct {
	Schema  *data.Schema
	Domain  Domain
	Threads int
	// Last says that the rows will not be read again, so the matrix may take their memory.
	Last bool
	// Instead, if set, encodes each part in place of Schema.
	Instead func(*data.Table) (*matrix.Matrix, *data.Notes, error)
}

func (e Encoding) encode(table *data.Table, consume bool) (*matrix.Matrix, *data.Notes, error) {
	if e.Instead != nil {
		return e.Instead(table)
	}
	design, notes, err := e.Schema.Encode(table, data.EncodeOptions{Labelled: true, Consume: consume, Threads: e.Threads})
	return (*matrix.Matrix)(design), notes, err
}

// Encode returns this process's labelled rows as a matrix, in memory or on disk.
func (r *Rows) Encode(ctx context.Context, e Encoding) (matrix.Source, *data.Notes, error) {
	cache, err := r.newCache()
	if err != nil {
		return nil, nil, err
	}
	all, count := new(data.Notes), 0
	for table, err := range r.Parts(ctx) {
		if err != nil {
			return nil, nil, err
		}
		encoded, notes, err := e.encode(table, cache != nil || e.Last && r.owned)
		if err != nil {
			return nil, nil, err
		}
		if err := e.Domain.Check(encoded, e.Schema.Target, table, notes); err != nil || cache == nil {
			return encoded, notes, err
		}
		if err := cache.Add(encoded); err != nil {
			return nil, nil, err
		}
		all.Add(notes)
		count += table.Rows()
	}
	if r.count >= 0 && count != r.count {
		return nil, nil, fmt.Errorf("%w: the files changed while they were read", data.ErrFormat)
	}
	return cache, all, nil
}

// newCache returns nil for rows in memory.
func (r *Rows) newCache() (*rowcache.Cache, error) {
	if r.disk == nil {
		return nil, nil
	}
	cache, err := rowcache.New(r.disk.dir)
	if err == nil {
		r.disk.caches, r.disk.dir = append(r.disk.caches, cache), cache.Dir()
	}
	return cache, err
}

// CacheDir returns the folder that holds the encoded rows, or "" if they are in memory.
func (r *Rows) CacheDir() string {
	if r.disk == nil {
		return ""
	}
	return r.disk.dir
}

// Close frees what Encode has put on disk, for these rows and for their subsets.
func (r *Rows) Close() {
	if r.disk == nil {
		return
	}
	for _, cache := range r.disk.caches {
		_ = cache.Close() // its content is of no more use
	}
	r.disk.caches = nil
}

func (d *disk) err() error {
	for _, cache := range d.caches {
		if err := cache.Err(); err != nil {
			return err
		}
	}
	return nil
}

// merge makes every process's profile that of all rows. Rank 0 does the
// arithmetic, so that all have the same bits.
func merge(team *cluster.Team, profile *data.Profile) error {
	if !team.Shared() {
		return nil
	}
	message, err := profile.MarshalBinary()
	for from := 1; from < team.Size && err == nil; from++ {
		var received []byte
		if received, err = team.Broadcast(from, message); err == nil && team.Leads() {
			var other data.Profile
			if err = other.UnmarshalBinary(received); err == nil {
				err = profile.Merge(&other)
			}
		}
	}
	if err == nil && team.Leads() {
		message, err = profile.MarshalBinary()
	}
	if err == nil {
		message, err = team.Broadcast(0, message)
	}
	if err != nil {
		return err
	}
	return profile.UnmarshalBinary(message)
}
