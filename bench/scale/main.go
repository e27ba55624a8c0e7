// Command scale measures descent on two MPI ranks and with little memory. It
// prints Markdown, which docs/scaling.md summarizes.
// Run it from the repository, with Open MPI installed:
//
//	go run ./bench/scale
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"strings"

	"github.com/descent/descent/bench/internal/workload"
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/mpi"
)

func main() {
	scale := flag.Float64("scale", 1, "multiply the rows of the tall workload by this")
	rounds := flag.Int("rounds", 5, "keep the fastest run of this many rounds, each of two runs")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	var err error
	if mpi.Launched() > 1 {
		err = probe(ctx, flag.Args())
	} else {
		err = run(ctx, *scale, max(1, *rounds))
	}
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "scale:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, scale float64, rounds int) (err error) {
	spec, err := workload.Named("tall", scale, 1)
	if err != nil {
		return err
	}
	s, err := newSession(ctx, spec, rounds)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(s.dir)) }()
	f, err := s.measure()
	if err != nil {
		return err
	}
	fmt.Printf("Measured by `%s` on %d cores (%s/%s, %s kernels), as the fastest of %d runs. The data are the tall\n"+
		"workload: a logistic fit to %s numbers, which are %s of CSV and a matrix of %s.\n",
		strings.Join(append([]string{"go run ./bench/scale"}, os.Args[1:]...), " "), runtime.NumCPU(), runtime.GOOS, runtime.GOARCH,
		kernel.Name(), 2*rounds, spec.Shape(), size(f.fileBytes), size(spec.MatrixBytes()))
	f.printRanks()
	f.printMemory()
	f.printExchanges()
	return nil
}
