package main

import (
	"encoding/json"
	"fmt"
	"math"

	"github.com/descent/descent/bench/internal/workload"
)

const pathValues = 50

type pathPoint struct {
	L1        float64 `json:"l1"`
	Objective float64 `json:"objective"`
}

type pathResults struct {
	Seconds       float64     `json:"descent_seconds"`
	DescentGap    float64     `json:"descent_gap"`
	Glmnet        *peerResult `json:"glmnet,omitempty"`
	GlmnetDefault *peerResult `json:"glmnet_default,omitempty"`
}

func (s *session) path() error {
	spec, err := workload.Named("medium", s.scale, s.seed)
	if err != nil {
		return err
	}
	w, err := s.trained(spec)
	if err != nil {
		return err
	}
	progress("medium: lasso path")
	points, elapsed, err := s.lassoPath(w.file)
	if err != nil {
		return err
	}
	result, err := ask[pathResults](s, "path", job{File: w.file, Path: points})
	if err != nil {
		return err
	}
	result.Seconds = elapsed
	s.results.Path = &result
	s.pathTable(result, w.Descent.Fit).print()
	return nil
}

// lassoPath returns descent's path and the least time that it took.
func (s *session) lassoPath(file string) (points []pathPoint, best float64, err error) {
	best = math.Inf(1)
	err = repeat(s.runs, func() error {
		run, err := s.descent("tune", file, "--target", "y", "--no-standardize", "--penalty", "l1", "--l2", "0",
			"--values", fmt.Sprint(pathValues), "--folds", "0", "--json")
		if err != nil {
			return err
		}
		var summary struct {
			Path    []pathPoint `json:"path"`
			Seconds phases      `json:"seconds"`
		}
		if err := json.Unmarshal(run.output, &summary); err != nil {
			return fmt.Errorf("reading descent's output: %w", err)
		}
		if len(summary.Path) != pathValues {
			return fmt.Errorf("descent's path has %d values, not %d", len(summary.Path), pathValues)
		}
		points, best = summary.Path, min(best, summary.Seconds.Fit)
		return nil
	})
	return points, best, err
}

func (s *session) pathTable(result pathResults, singleFit float64) *table {
	t := newTable("Lasso path", fmt.Sprintf("The same %d penalties on the medium workload. A path's gap is that of its worst point; "+
		"descent's comes from the objectives that it reports.", pathValues), "", "measured", "target")
	t.add("descent", seconds(result.Seconds))
	figure, verdict := s.atMost("lasso path, gap", result.DescentGap, accuracy, gap)
	t.add("its gap", figure, verdict)
	figure, verdict = s.atMost("lasso path, in single fits", result.Seconds/singleFit, pathFits, times)
	t.add("its time over that of one ridge fit", figure, verdict)
	if result.Glmnet != nil {
		t.add("glmnet at equal accuracy", result.Glmnet.String())
		t.add("glmnet at its default threshold", result.GlmnetDefault.String())
	}
	return t
}
