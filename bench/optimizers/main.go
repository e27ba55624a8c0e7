// Command optimizers measures package optim on standard test problems and prints
// Markdown tables.
//
//	go run ./bench/optimizers [-v] [-nist DIR] [mgh] [nist] [memory] [batches]
//
// mgh races gonum/optimize on the Moré-Garbow-Hillstrom problems, nist fits
// NIST's certified nonlinear regressions, memory runs a million variables, and
// batches trains through the Gorgonia solver on mini-batches.
package main

import (
	"flag"
	"fmt"
	"log"
	"strings"
)

func main() {
	log.SetFlags(0)
	verbose := flag.Bool("v", false, "print every run")
	nistDir := flag.String("nist", "../shared/data/nist/nonlinear", "folder of NIST's nonlinear .dat files")
	flag.Parse()
	parts := map[string]func() error{
		"mgh":     func() error { return raceGonum(*verbose) },
		"nist":    func() error { return fitNIST(*nistDir, *verbose) },
		"memory":  measureMemory,
		"batches": trainOnBatches,
	}
	names := flag.Args()
	if len(names) == 0 {
		names = []string{"mgh", "nist", "memory", "batches"}
	}
	for _, name := range names {
		part, ok := parts[name]
		if !ok {
			log.Fatalf("unknown part %q: choose mgh, nist, memory or batches", name)
		}
		if err := part(); err != nil {
			log.Fatalf("%s: %v", name, err)
		}
	}
}

func header(columns ...string) {
	fmt.Printf("\n| %s |\n|%s\n", strings.Join(columns, " | "), strings.Repeat("---|", len(columns)))
}
