package main

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/train"
)

// shapeNames are the fits of peers/shapes.py.
var shapeNames = []string{"lasso", "lasso-cv", "text-l1", "text-softmax", "insurance", "clicks", "images"}

// A shape is one of those fits.
type shape struct {
	File, Family, Offset string
	Categorical          []string
	L1                   []float64
	L2                   float64
	Rows, Columns, Folds int
}

type shapeResults struct {
	Name string `json:"name"`
	// Equal is descent at the peer's accuracy, and Default at its own.
	Equal   call        `json:"descent"`
	Default call        `json:"descent_default"`
	Peer    *peerResult `json:"peer,omitempty"`
}

func (s *session) shapes() error {
	t := newTable("Other shapes", "The whole call from data in memory, to a gap of 1e-6. The last column is descent at its default of 1e-8.",
		"workload", "shape", "descent", "of that, the solver", "gap", "peer", "its time", "speed-up", "target", "descent to 1e-8")
	var failures []error
	for _, name := range s.chosenShapes {
		fit, r, err := s.raceShape(name)
		if err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", name, err))
			continue
		}
		s.results.Shapes = append(s.results.Shapes, r)
		reached, _ := s.atMost(name+", gap", r.Equal.Gap, shapeAccuracy, gap)
		tight, _ := s.atMost(name+", default gap", r.Default.Gap, accuracy, gap)
		row := []string{name, fmt.Sprintf("%d × %d", fit.Rows, fit.Columns), seconds(r.Equal.Seconds), seconds(r.Equal.Solver), reached, "", "", "", ""}
		if peer := r.Peer; peer != nil {
			row[5], row[6] = peer.name(), peer.text(shapeAccuracy)
			row[7], row[8] = s.atLeast(name+", speed-up", peer.Seconds/r.Equal.Seconds, shapeSpeedups[name], times)
		}
		t.add(append(row, fmt.Sprintf("%s (gap %s)", seconds(r.Default.Seconds), tight))...)
	}
	t.print()
	return errors.Join(failures...)
}

func (s *session) raceShape(name string) (fit shape, r shapeResults, err error) {
	progress("%s: descent", name)
	j := job{Shape: name, Cache: s.cache, Scale: s.scale, Seed: s.seed}
	if fit, err = ask[shape](s, "shape", j); err != nil {
		return fit, r, err
	}
	table, err := data.ReadFile(fit.File)
	if err != nil {
		return fit, r, err
	}
	cfg, search := fit.settings(table)
	for i, result := range []*call{&r.Equal, &r.Default} {
		cfg.Tol = []float64{shapeAccuracy, 0}[i]
		if *result, err = s.timeCall(table, cfg, search); err != nil {
			return fit, r, err
		}
		path := make([]json.RawMessage, len(result.models))
		for k, model := range result.models {
			if path[k], err = coefficients(model); err != nil {
				return fit, r, err
			}
		}
		j.Fits, result.models = append(j.Fits, path), nil
	}
	progress("%s: referee and peer", name)
	verdict, err := ask[struct {
		Gaps [2]float64 `json:"descent_gaps"`
		Peer *peerResult
	}](s, "shape_race", j)
	r.Name, r.Equal.Gap, r.Default.Gap, r.Peer = name, verdict.Gaps[0], verdict.Gaps[1], verdict.Peer
	return fit, r, err
}

func (fit shape) settings(table *data.Table) (cfg train.Config, search *train.PenaltySearch) {
	cfg = train.Config{Data: data.Spec{NoStandardize: true, Offset: fit.Offset, Categorical: fit.Categorical}, L2: &fit.L2}
	cfg.Model, _ = models.Lookup(fit.Family, nil)
	if !table.Sparse() {
		cfg.Data.Target = "y"
	}
	if fit.Folds > 0 {
		return cfg, &train.PenaltySearch{L1Ratio: 1, Values: fit.L1, Folds: fit.Folds}
	}
	cfg.L1 = fit.L1[0]
	return cfg, nil
}
