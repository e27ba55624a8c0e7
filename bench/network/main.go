// Command network times training loops that use train.Solver beside PyTorch and
// Gorgonia's tape machine, and checks the ratios against their targets. It exits
// with status 1 if one is missed.
package main

import (
	"bytes"
	"cmp"
	_ "embed"
	"encoding/binary"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/descent/descent/internal/kernel"
)

//go:embed torch_peer.py
var torchScript string

type benchmark struct {
	sections, python            string
	rows, convnetRows, tapeRows int
	sparseRows, sparseCols      int
	epochs                      int

	out    io.Writer
	missed bool
}

func main() {
	var b benchmark
	flag.StringVar(&b.sections, "sections", "dense,convnet,sparse", "what to time")
	flag.StringVar(&b.python, "python", "/usr/bin/python3", "a Python with PyTorch, or nothing to leave it out")
	flag.IntVar(&b.rows, "rows", 20_000, "images for the dense network")
	flag.IntVar(&b.convnetRows, "convnet-rows", 2000, "images for the convnet")
	flag.IntVar(&b.tapeRows, "tape-rows", 300, "images on which the tape machine's convnet is timed; the time is scaled up")
	flag.IntVar(&b.sparseRows, "sparse-rows", 10_000, "sparse rows")
	flag.IntVar(&b.sparseCols, "sparse-cols", 100_000, "their columns")
	flag.IntVar(&b.epochs, "epochs", 5, "epochs of each loop, of which the fastest counts")
	flag.Parse()
	log.SetFlags(0)
	if min(b.rows, b.convnetRows, b.tapeRows, b.sparseRows) < 128 || b.sparseCols < 2000 || b.epochs < 1 {
		log.Fatal("rows must be at least 128, -sparse-cols at least 2000 and -epochs at least 1")
	}
	if err := b.run(os.Stdout); err != nil {
		log.Fatal(err)
	}
	if b.missed {
		os.Exit(1)
	}
}

func (b *benchmark) run(out io.Writer) error {
	fmt.Fprintf(out, "%d threads, %s kernels, float32, Adam; the fastest and the last of %d epochs\n\n", runtime.GOMAXPROCS(0), kernel.Name(), b.epochs)
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	b.out = table
	sections := map[string]func() error{"dense": b.dense, "convnet": b.convnet, "sparse": b.sparse}
	for name := range strings.SplitSeq(b.sections, ",") {
		if sections[name] == nil {
			return fmt.Errorf("there is no section %q", name)
		}
		fmt.Fprintf(table, "%s\tseconds\ttraining loss\n", name)
		if err := sections[name](); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		fmt.Fprintln(table)
	}
	return table.Flush()
}

// report prints a loop's epochs, and returns the time of the fastest.
func (b *benchmark) report(name string, epochs []timing) float64 {
	best := slices.MinFunc(epochs, func(a, b timing) int { return cmp.Compare(a.Seconds, b.Seconds) }).Seconds
	fmt.Fprintf(b.out, "  %s\t%.4f\t%.3f\n", name, best, epochs[len(epochs)-1].Loss)
	return best
}

func (b *benchmark) check(name string, ratio float64, met bool, target string) {
	if !met {
		b.missed, target = true, target+"  MISSED"
	}
	fmt.Fprintf(b.out, "  %s\t%.2f\ttarget: %s\n", name, ratio, target)
}

func (b *benchmark) ours(name string, n *network, rows int, next feed) (float64, error) {
	epochs, step := make([]timing, b.epochs), n.bySolver()
	for i := range epochs {
		var err error
		if epochs[i], err = n.epoch(rows, next, step); err != nil {
			return 0, err
		}
	}
	return b.report(name, epochs), nil
}

// againstTorch gives PyTorch the best of the named variants and of two thread
// settings: with one thread of its own, it leaves the cores to its BLAS.
func (b *benchmark) againstTorch(ours, least float64, data images, variants ...string) error {
	if b.python == "" {
		return nil
	}
	input, err := binary.Append(nil, binary.LittleEndian, slices.Concat(data.x, data.y))
	if err != nil {
		return err
	}
	var times []float64
	for _, variant := range variants {
		for _, threads := range slices.Compact([]int{1, runtime.GOMAXPROCS(0)}) {
			command := exec.Command(b.python, "-c", torchScript, variant, fmt.Sprint(threads), fmt.Sprint(data.rows), fmt.Sprint(b.epochs))
			command.Stdin, command.Stderr = bytes.NewReader(input), os.Stderr
			// These would keep OpenBLAS from choosing its best kernel.
			command.Env = slices.DeleteFunc(os.Environ(), func(setting string) bool {
				return strings.HasPrefix(setting, "OPENBLAS_CORETYPE=") || strings.HasPrefix(setting, "OPENBLAS_L2_SIZE=")
			})
			// glibc would hand back and fault in PyTorch's temporaries at each step,
			// which on a virtual machine makes it four times as slow.
			command.Env = append(command.Env, "MALLOC_TRIM_THRESHOLD_=2000000000", "MALLOC_MMAP_THRESHOLD_=2000000000")
			output, err := command.Output()
			if err != nil {
				return fmt.Errorf("PyTorch in %s: %w", b.python, err)
			}
			var epochs []timing
			if err := json.Unmarshal(output, &epochs); err != nil {
				return err
			}
			times = append(times, b.report(fmt.Sprintf("PyTorch, %s, set_num_threads(%d)", variant, threads), epochs))
		}
	}
	ratio := slices.Min(times) / ours
	b.check("PyTorch / descent", ratio, ratio >= least, fmt.Sprint("at least ", least))
	return nil
}

func (b *benchmark) dense() error {
	data, n := newImages(b.rows), dense(pixels)
	ours, err := b.ours("descent", n, data.rows, n.feedOf(data))
	if err != nil {
		return err
	}
	return b.againstTorch(ours, 2, data, "dense")
}

func (b *benchmark) convnet() error {
	data, n := newImages(b.convnetRows), convnet()
	ours, err := b.ours("descent", n, data.rows, n.feedOf(data))
	if err != nil {
		return err
	}
	if err := b.againstTorch(ours, 1, data, "convnet", "convnet-channels-last"); err != nil {
		return err
	}
	n = convnet()
	step, rows := n.byTape(), min(b.tapeRows, data.rows)
	if _, err := n.epoch(n.batch, n.feedOf(data), step); err != nil { // the first step takes the memory
		return err
	}
	tape, err := n.epoch(rows, n.feedOf(data), step)
	if err != nil {
		return err
	}
	tape.Seconds *= float64(data.rows/n.batch) / float64(rows/n.batch)
	ratio := b.report(fmt.Sprintf("tape machine, from %d images", rows), []timing{tape}) / ours
	b.check("tape machine / descent", ratio, ratio >= 10, "at least 10")
	return nil
}

// sparse varies the entries and the columns in turn. Were the rows expanded,
// the time would follow the columns.
func (b *benchmark) sparse() error {
	var times []float64
	for _, size := range [][2]int{{b.sparseCols, 20}, {b.sparseCols, 80}, {b.sparseCols / 4, 20}} {
		cols, entries := size[0], size[1]
		seconds, err := b.ours(fmt.Sprintf("%d × %d, %d entries a row", b.sparseRows, cols, entries),
			dense(cols), b.sparseRows, sparseFeed(b.sparseRows, cols, entries))
		if err != nil {
			return err
		}
		times = append(times, seconds)
	}
	b.check("four times the entries", times[1]/times[0], times[1]/times[0] <= 5, "at most 5")
	b.check("four times the columns", times[0]/times[2], times[0]/times[2] <= 2, "at most 2")
	return nil
}
