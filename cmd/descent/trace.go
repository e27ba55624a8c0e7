package main

import (
	"bufio"
	"cmp"
	"fmt"
	"os"
	"time"

	"github.com/descent/descent/optim"
)

// traceFile writes iterations as CSV. It is created at the first of them, so
// bad input leaves an earlier trace alone, and it can be watched as it grows.
type traceFile struct {
	path    string
	file    *os.File
	buffer  *bufio.Writer
	flushed time.Duration
}

func (t *traceFile) observe(it optim.Iteration) (err error) {
	if t.file == nil {
		if t.file, err = os.Create(t.path); err != nil {
			return err
		}
		t.buffer = bufio.NewWriter(t.file)
		fmt.Fprintln(t.buffer, "iteration,objective,gradient_norm,step,backtracks,evaluations,seconds")
	}
	_, err = fmt.Fprintf(t.buffer, "%d,%v,%v,%v,%d,%d,%.6f\n",
		it.Iter, it.F, it.GradNorm, it.Step, it.Backtracks, it.Evaluations, it.Elapsed.Seconds())
	if it.Elapsed-t.flushed > 200*time.Millisecond {
		t.flushed = it.Elapsed
		return t.buffer.Flush()
	}
	return err
}

func (t *traceFile) close() error {
	if t.file == nil {
		return nil
	}
	return cmp.Or(t.buffer.Flush(), t.file.Close())
}
