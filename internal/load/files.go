package load

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/cluster"
	"github.com/descent/descent/internal/parallel"
)

// Files reads this process's share of the files into memory. If any process lacks
// the room, the rows stay in the files and are encoded into a cache in cacheDir.
func Files(ctx context.Context, paths []string, read data.ReadOptions, team *cluster.Team, cacheDir string) (*Rows, error) {
	if team.Shared() {
		read.Shard, read.Shards = team.Rank, team.Size
	}
	read.Threads = ThreadsWithin(read.Limits.Memory, read.Threads)
	// The other half is for codes, samples and what solvers keep for each row.
	half := read
	half.Limits.Memory -= half.Limits.Memory / 2
	table, err := data.ReadFiles(ctx, paths, half)
	if err != nil && !errors.Is(err, data.ErrMemory) {
		return nil, err
	}
	// Solvers treat rows on disk differently, so all processes must do the same.
	switch tooLarge, err := team.AnyOf(err != nil); {
	case err != nil:
		return nil, err
	case !tooLarge:
		return inMemory(table, team, true), nil
	}
	if stream := FirstStream(paths); stream != "" {
		return nil, fmt.Errorf("%w: the rows do not fit (Limits.Memory), and %s cannot be read twice to make a cache on disk; save it to a file",
			data.ErrMemory, stream)
	}
	debug.FreeOSMemory() // of the table that was given up
	rows := &Rows{Team: team, parts: data.Batches(ctx, paths, read), disk: &disk{dir: cacheDir}, count: -1}
	team.RowsErr = rows.disk.err
	// Finding out now that the folder cannot be used saves a reading of the files.
	_, err = rows.newCache()
	rows.Close()
	return rows, err
}

// ThreadsWithin keeps the buffers of many threads from outgrowing a small limit on
// memory. A limit of zero means none.
func ThreadsWithin(memory int64, threads int) int {
	const perThread = 16 << 20
	if memory == 0 {
		return threads
	}
	return int(min(int64(parallel.Threads(threads)), max(2, memory/perThread)))
}

// InputFiles yields the files that paths name, as the reader finds them. It
// leaves it to the reader to report those that are not there.
func InputFiles(paths []string) iter.Seq2[string, os.FileInfo] {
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

// FirstStream names an input that can be read only once, if there is one.
func FirstStream(paths []string) string {
	if slices.Contains(paths, "-") {
		return "standard input"
	}
	for name, info := range InputFiles(paths) {
		if !info.Mode().IsRegular() && !info.IsDir() {
			return "the stream " + name
		}
	}
	return ""
}
