// Command autodiff times package autodiff beside Gorgonia's tape machine and
// checks the ratios against their targets. It exits with status 1 if one is
// missed.
package main

import (
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"runtime"
	"text/tabwriter"
	"time"

	"github.com/descent/descent/internal/kernel"
)

func main() {
	var w workload
	flag.IntVar(&w.rows, "rows", 200_000, "rows of X")
	flag.IntVar(&w.cols, "cols", 100, "columns of X")
	flag.IntVar(&w.hidden, "hidden", 32, "hidden units of the network")
	flag.Uint64Var(&w.seed, "seed", 1, "seed of the data")
	rounds := flag.Int("rounds", 7, "timings of each case, of which the best counts")
	flag.Parse()
	log.SetFlags(0)
	if min(w.rows-1, w.cols, w.hidden, *rounds) < 1 {
		log.Fatal("-rows must be at least 2, and -cols, -hidden and -rounds at least 1")
	}
	met, err := run(os.Stdout, w, *rounds)
	if err != nil {
		log.Fatal(err)
	}
	if !met {
		os.Exit(1)
	}
}

// timing is one call to be measured.
type timing struct {
	name  string
	call  func() error
	best  time.Duration
	bytes uint64
}

func (t *timing) measure() error {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	start := time.Now()
	err := t.call()
	elapsed := time.Since(start)
	runtime.ReadMemStats(&after)
	if t.best == 0 || elapsed < t.best {
		t.best = elapsed
	}
	t.bytes = after.TotalAlloc - before.TotalAlloc
	return err
}

func run(out io.Writer, w workload, rounds int) (met bool, err error) {
	cases, err := w.cases()
	if err != nil {
		return false, err
	}
	// The cases take turns, so that a busy spell slows them all alike.
	for range rounds + 1 {
		for _, t := range cases.all() {
			if err := t.measure(); err != nil {
				return false, fmt.Errorf("%s: %w", t.name, err)
			}
		}
	}
	fmt.Fprintf(out, "%d × %d, %d hidden units, %d threads, %s kernels, best of %d\n\n",
		w.rows, w.cols, w.hidden, runtime.GOMAXPROCS(0), kernel.Name(), rounds)
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "case\tms\tbytes allocated")
	for _, t := range cases.all() {
		fmt.Fprintf(table, "%s\t%.1f\t%d\n", t.name, t.best.Seconds()*1e3, t.bytes)
	}
	fmt.Fprintln(table, "\nratio of times\tmeasured\ttarget")
	met = true
	for _, target := range cases.targets() {
		met = target.print(table) && met
	}
	return met, table.Flush()
}

// target bounds the ratio of two times.
type target struct {
	name        string
	over, under *timing
	least, most float64
}

func (c *cases) targets() []target {
	return []target{
		{"log-cosh / logistic gradient", c.logCosh.gradient, c.logistic.gradient, 0, 1.5},
		{"logistic product / gradient", c.logistic.hessVec, c.logistic.gradient, 0, 1.5},
		{"log-cosh product / gradient", c.logCosh.hessVec, c.logCosh.gradient, 0, 1.5},
		{"logistic tape / gradient", c.logistic.tape, c.logistic.gradient, 10, math.Inf(1)},
		{"log-cosh tape / gradient", c.logCosh.tape, c.logCosh.gradient, 10, math.Inf(1)},
		{"network tape / gradient", c.network.tape, c.network.gradient, 2, math.Inf(1)},
	}
}

func (t target) print(out io.Writer) (met bool) {
	ratio := float64(t.over.best) / float64(t.under.best)
	bound := fmt.Sprint("at most ", t.most)
	if t.least > 0 {
		bound = fmt.Sprint("at least ", t.least)
	}
	if met = ratio >= t.least && ratio <= t.most; !met {
		bound += "  MISSED"
	}
	fmt.Fprintf(out, "%s\t%.2f\t%s\n", t.name, ratio, bound)
	return met
}
