package main

import (
	"encoding/json"
	"math"
	"os"
	"runtime/debug"
	"runtime/pprof"
	"slices"
	"time"

	"github.com/descent/descent/data"
	"github.com/descent/descent/train"
)

// A call is the quickest of several calls of the library on a table in memory.
type call struct {
	Seconds float64 `json:"seconds"`
	// Solver is the part of Seconds from the encoded matrix to the coefficients.
	Solver float64 `json:"solver_seconds"`
	Passes float64 `json:"passes"`
	Gap    float64 `json:"gap"` // by the referee
	models []*train.Model
}

// timeCall times train.Fit, or with a search train.TunePenalty.
func (s *session) timeCall(table *data.Table, cfg train.Config, search *train.PenaltySearch) (call, error) {
	if s.profile != "" {
		stop, err := startProfile(s.profile)
		if err != nil {
			return call{}, err
		}
		defer stop()
	}
	best := call{Seconds: math.Inf(1)}
	err := repeat(s.runs, func() (err error) {
		debug.FreeOSMemory() // each call pays for its own memory, as a peer's does
		tuned, start := new(train.PenaltyResult), time.Now()
		if search == nil {
			tuned.Fit, err = train.Fit(s.ctx, table, cfg)
		} else {
			tuned, err = train.TunePenalty(s.ctx, table, cfg, *search)
		}
		elapsed := time.Since(start).Seconds()
		if err != nil || elapsed >= best.Seconds {
			return err
		}
		best = call{Seconds: elapsed, Solver: tuned.Fit.FitTime.Seconds(), Passes: tuned.Fit.Passes}
		for _, point := range tuned.Path {
			best.models = append(best.models, point.Model)
		}
		if search == nil {
			best.models = []*train.Model{tuned.Fit.Model}
		}
		return nil
	})
	return best, err
}

func startProfile(path string) (stop func(), err error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	return func() {
		pprof.StopCPUProfile()
		_ = file.Close() // pprof reports a damaged file
	}, pprof.StartCPUProfile(file)
}

// coefficients writes a model as descent train --json does, but for its zeros.
func coefficients(model *train.Model) (json.RawMessage, error) {
	nonzero := map[string][]float64{}
	for _, c := range model.Coefficients() {
		if slices.ContainsFunc(c.Values, func(v float64) bool { return v != 0 }) {
			nonzero[c.Name] = c.Values
		}
	}
	return json.Marshal(struct {
		Intercept    []float64            `json:"intercept"`
		Coefficients map[string][]float64 `json:"coefficients"`
		Classes      []string             `json:"classes"`
	}{model.Intercept(), nonzero, model.Schema().Classes})
}
