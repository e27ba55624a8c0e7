package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/descent/descent/internal/nist"
	"github.com/descent/descent/optim"
)

// fitNIST runs three methods with their default settings. It also varies the
// first radius, which decides the valley that some far starts fall into.
func fitNIST(dir string, verbose bool) error {
	all, err := nist.Load(dir)
	if err != nil {
		return err
	}
	header("method", fmt.Sprintf("runs of %d with 4 digits", 2*len(all)), "missed (start)")
	names, methods := []string{"trust-region", "newton", "lbfgs"}, []optim.Method{optim.TrustRegion{}, optim.Newton{}, optim.LBFGS{}}
	for _, radius := range []float64{0.1, 1, 10} {
		names, methods = append(names, fmt.Sprint("trust-region, first radius ", radius)), append(methods, optim.TrustRegion{Radius: radius})
	}
	for i, m := range methods {
		var missed []string
		for _, p := range all {
			for k, start := range p.Starts {
				res, err := optim.Minimize(context.Background(), p, start, m, optim.Options{})
				if err != nil {
					return fmt.Errorf("%s: %w", p.Name, err)
				}
				name, digits := fmt.Sprintf("%s (%d)", p.Name, k+1), p.Digits(res.X)
				if digits < 4 {
					missed = append(missed, name)
				}
				if verbose {
					fmt.Printf("%-14s %4.1f digits %5d iterations  f/f* = %-9.4g %s\n", name, digits, res.Iterations, res.F/p.RSS, res.Message)
				}
			}
		}
		fmt.Printf("| %s | %d | %s |\n", names[i], 2*len(all)-len(missed), strings.Join(missed, ", "))
	}
	return nil
}
