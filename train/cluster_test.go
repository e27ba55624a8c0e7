package train_test

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/descent/descent/data"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

// member is a Cluster whose processes are goroutines.
type member struct {
	rank  int
	links [][]chan parcel // by sender and receiver
}

type parcel struct {
	values  []float64
	message []byte
}

func (m member) Rank() int { return m.rank }
func (m member) Size() int { return len(m.links) }

// exchange returns every member's parcel.
func (m member) exchange(own parcel) (all []parcel) {
	for _, link := range m.links[m.rank] {
		link <- own
	}
	for from := range m.links {
		select {
		case next := <-m.links[from][m.rank]:
			if all = append(all, next); len(next.values) != len(own.values) {
				panic("the members made different calls")
			}
		case <-time.After(time.Minute):
			panic("a member was left waiting")
		}
	}
	return all
}

func (m member) Sum(values []float64) error {
	all := m.exchange(parcel{values: slices.Clone(values)})
	clear(values)
	for _, each := range all {
		for i, value := range each.values {
			values[i] += value
		}
	}
	return nil
}

func (m member) Broadcast(from int, message []byte) ([]byte, error) {
	return m.exchange(parcel{message: message})[from].message, nil
}

// call is one process's call of FitFiles.
type call struct {
	ctx   context.Context
	job   train.Job
	paths []string
	read  data.ReadOptions
	cfg   train.Config

	res *train.Result
	err error
}

// runCluster makes the call in every process, after vary has changed it.
func runCluster(t *testing.T, size int, common call, vary func(rank int, c *call)) []call {
	links, calls := make([][]chan parcel, size), make([]call, size)
	for from := range links {
		for range size {
			links[from] = append(links[from], make(chan parcel, 2))
		}
	}
	var group sync.WaitGroup
	for rank := range calls {
		c := &calls[rank]
		*c = common
		if c.ctx, c.job.Cluster = t.Context(), (member{rank, links}); vary != nil {
			vary(rank, c)
		}
		group.Go(func() { c.res, c.err = c.job.FitFiles(c.ctx, c.paths, c.read, c.cfg) })
	}
	group.Wait()
	return calls
}

// agreed returns the result that all processes must have to the bit.
func agreed(t *testing.T, calls []call) *train.Result {
	t.Helper()
	var first []byte
	for rank, c := range calls {
		if c.res == nil {
			t.Fatalf("rank %d: %v", rank, c.err)
		}
		model, err := c.res.Model.MarshalJSON()
		noError(t, err)
		if rank == 0 {
			first = model
		} else if !slices.Equal(model, first) {
			t.Fatalf("rank %d has\n%s\nand rank 0\n%s", rank, model, first)
		}
	}
	return calls[0].res
}

func fitOnCluster(t *testing.T, size int, paths []string, read data.ReadOptions, cfg train.Config) *train.Result {
	t.Helper()
	calls := runCluster(t, size, call{paths: paths, read: read, cfg: cfg}, nil)
	for _, c := range calls {
		noError(t, c.err)
	}
	return agreed(t, calls)
}

func TestClusterGivesTheOptimumOfOneProcess(t *testing.T) {
	// Four processes take a file each, so rank 0 has no rows. Five split every file.
	paths := writeParts(t, 0, 300, 2, 150)
	for name, cfg := range partsConfigs(t) {
		t.Run(name, func(t *testing.T) {
			want := fitInMemory(t, paths, cfg)
			for _, size := range []int{1, 2, 4, 5} {
				sameOptimum(t, fitOnCluster(t, size, paths, data.ReadOptions{}, cfg), want)
			}
			sameOptimum(t, fitOnCluster(t, 4, paths, onDisk, cfg), want)
		})
	}
}

func TestOneProcessShortOfMemorySendsAllToDisk(t *testing.T) {
	paths, cfg := writeParts(t, 20, 2000), partsConfig("flag")
	cfg.Optimizer = optim.CG{}
	res := fitOnCluster(t, 2, paths, data.ReadOptions{Limits: data.Limits{Memory: 100_000}}, cfg)
	if sameOptimum(t, res, fitInMemory(t, paths, cfg)); !usedCache(res) {
		t.Error("rank 0 kept its rows in memory")
	}
}

func TestBadRowInOneProcessEndsAll(t *testing.T) {
	for _, bad := range []struct {
		row, target string
		kind        error
	}{
		{"1,2,3,g0,1,1,1,true,x,extra,cells", "flag", data.ErrFormat},
		{"oops,1000,1,g0,1,1,1,true,x", "flag", data.ErrValue},
		{"1,1000,1,g0,1,1,-4,true,x", "count", data.ErrValue},
	} {
		cfg := partsConfig(bad.target)
		if bad.target == "count" {
			cfg = partsConfigs(t)["poisson"]
		}
		paths := writeParts(t, 400, 400)
		editText(t, paths[1], func(lines []string) []string { return slices.Insert(lines, 349, bad.row) })
		_, alone := train.FitFiles(t.Context(), paths, data.ReadOptions{}, cfg)
		if place, ok := errors.AsType[*data.Error](alone); !ok || place.File != paths[1] || place.Line != 350 {
			t.Fatalf("one process: %v", alone)
		}
		for _, size := range []int{2, 3} {
			for _, read := range []data.ReadOptions{{}, onDisk} {
				for _, c := range runCluster(t, size, call{paths: paths, read: read, cfg: cfg}, nil) {
					wantError(t, c.err, bad.kind, alone.Error())
				}
			}
		}
	}
}

func TestDiskErrorInOneProcessEndsAll(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the cache has no name, except under Linux's /proc")
	}
	failing, cfg := t.TempDir(), endless()
	cfg.Options.Observer = func(optim.Iteration) error {
		open, err := filepath.Glob("/proc/self/fd/*")
		for _, link := range open {
			if name, _ := os.Readlink(link); strings.HasPrefix(name, failing) {
				err = errors.Join(err, os.Truncate(link, 0))
			}
		}
		return err
	}
	for _, c := range runCluster(t, 3, call{paths: writeParts(t, 100), read: onDisk, cfg: cfg}, func(rank int, c *call) {
		if c.job.CacheDir = t.TempDir(); rank == 1 {
			c.job.CacheDir = failing
		}
	}) {
		wantError(t, c.err, nil, "cannot read the cache")
	}
}

// endless never converges in the time of a test.
func endless() train.Config {
	cfg := partsConfig("flag")
	cfg.Optimizer, cfg.Options.MaxIter = optim.GD{Step: optim.Fixed{Rate: 1e-9}}, optim.Off
	return cfg
}

func TestAllProcessesStopTogether(t *testing.T) {
	errFull := errors.New("the trace is full")
	atThird := func(do func() error) func(optim.Iteration) error {
		return func(it optim.Iteration) error {
			if it.Iter == 3 {
				return do()
			}
			return nil
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	for status, test := range map[train.Status]struct {
		vary func(rank int, c *call)
		err  string
	}{
		"time-limit": {vary: func(rank int, c *call) { c.cfg.Options.MaxTime = time.Millisecond + time.Duration(rank)*time.Hour }},
		"stopped":    {vary: func(_ int, c *call) { c.cfg.Options.Observer = atThird(func() error { return optim.ErrStop }) }},
		"failed":     {func(_ int, c *call) { c.cfg.Options.Observer = atThird(func() error { return errFull }) }, errFull.Error()},
		"canceled": {func(rank int, c *call) {
			if c.cfg.Options.Observer = atThird(func() error { cancel(); return nil }); rank == 2 {
				c.ctx = ctx
			}
		}, context.Canceled.Error()},
	} {
		t.Run(string(status), func(t *testing.T) {
			calls := runCluster(t, 3, call{paths: writeParts(t, 100), cfg: endless()}, test.vary)
			for _, c := range calls {
				if test.err == "" {
					noError(t, c.err)
				} else {
					wantError(t, c.err, nil, test.err)
				}
				if c.res == nil || c.res.Status != status || c.res.Model.Info().Status != status || c.res.Training.Rows != 100 {
					t.Fatalf("got %+v", c.res)
				}
			}
			agreed(t, calls)
		})
	}
}

// sloppy is a member whose sums of gradients are off by one bit.
type sloppy struct{ train.Cluster }

func (s sloppy) Sum(values []float64) error {
	err := s.Cluster.Sum(values)
	if len(values) == 9 {
		values[1] = math.Nextafter(values[1], 2)
	}
	return err
}

func TestProcessesThatDifferAreRefused(t *testing.T) {
	paths := writeParts(t, 100, 100)
	for text, vary := range map[string]func(*call){
		"see all the files":    func(c *call) { c.paths = paths[:1] },
		"l1:0.1":               func(c *call) { c.cfg.L1 = 0.1 },
		"no longer compute":    func(c *call) { c.job.Cluster = sloppy{c.job.Cluster} },
		"the same settings":    func(c *call) { c.cfg.Options.MaxIter = 1 },
		"validation:0.1":       func(c *call) { c.cfg.Validation.Fraction = 0.1 },
		"Config.Optimizer":     func(c *call) { c.cfg.Optimizer = optim.Adam{} },
		"standard input":       func(c *call) { c.paths = []string{"-"} },
		"leave Shard":          func(c *call) { c.read.Shards = 2 },
		"cannot make a cache ": func(c *call) { c.read, c.job.CacheDir = onDisk, filepath.Join(paths[0], "absent") },
	} {
		for _, c := range runCluster(t, 2, call{paths: paths, cfg: partsConfig("flag")}, func(rank int, c *call) {
			if rank == 1 {
				vary(c)
			}
		}) {
			wantError(t, c.err, nil, text)
		}
	}
}
