package main

import (
	"fmt"

	"github.com/descent/descent/bench/internal/workload"
)

// The targets. A speed-up is the other side's time over descent's.
const (
	accuracy        = 1e-8 // relative gap to the optimum
	shapeAccuracy   = 1e-6 // the same for the other shapes, whose peers need long for more
	readSpeedup     = 2    // over fread
	threadSpeedup   = 1.7  // of two threads over one
	bandwidthShare  = 0.7  // of a gradient pass
	blasShare       = 0.7  // of the Hessian kernel
	pathFits        = 20   // the cost of a path, in single fits
	growthFactor    = 12   // the cost of ten times the rows
	variantSlack    = 2    // divides a speed-up target for a variant
	memoryFactor    = 1.5  // times the matrix
	memoryAllowance = 100e6
	startupFactor   = 2 // times --help
	startupSeconds  = 0.010
)

var (
	fitSpeedups   = map[string]float64{"tall": 25, "medium": 18, "wide": 4, "sparse": 4, "mixed": 4, "softmax": 4}
	shapeSpeedups = map[string]float64{"lasso": 5, "lasso-cv": 4, "text-l1": 2.5, "text-softmax": 6, "insurance": 10, "clicks": 6, "images": 8}
	fileSpeedups  = map[string]float64{"tall": 4, "medium": 4, "wide": 3, "sparse": 4}
)

// speedupTarget returns zero where no target is set.
func speedupTarget(targets map[string]float64, spec workload.Spec) float64 {
	if spec.Variant != "" {
		return targets[spec.Base] / variantSlack
	}
	return targets[spec.Base]
}

// A check is a measured figure and its target.
type check struct {
	Name     string  `json:"name"`
	Measured float64 `json:"measured"`
	Target   float64 `json:"target"`
	Met      bool    `json:"met"`
	text     string
}

// atLeast records a check, and returns the figure and its verdict as two cells.
func (s *session) atLeast(name string, measured, target float64, format func(float64) string) (figure, verdict string) {
	if target == 0 {
		return format(measured), ""
	}
	return s.record(check{Name: name, Measured: measured, Target: target, Met: measured >= target}, "≥", format)
}

func (s *session) atMost(name string, measured, target float64, format func(float64) string) (figure, verdict string) {
	return s.record(check{Name: name, Measured: measured, Target: target, Met: measured <= target}, "≤", format)
}

func (s *session) record(c check, relation string, format func(float64) string) (figure, verdict string) {
	figure, verdict = format(c.Measured), relation+" "+format(c.Target)
	c.text = fmt.Sprintf("%s: %s, target %s", c.Name, figure, verdict)
	s.results.Checks = append(s.results.Checks, c)
	if c.Met {
		return figure, verdict + " met"
	}
	return figure, verdict + " **missed**"
}

func (s *session) printSummary() {
	met, missed := 0, ""
	for _, c := range s.results.Checks {
		if c.Met {
			met++
		} else {
			missed += "\n- Missed: " + c.text
		}
	}
	fmt.Printf("## Summary\n\n%d of %d targets are met.\n%s\n", met, len(s.results.Checks), missed)
}
