package main

import (
	"github.com/descent/descent/bench/internal/workload"
)

// workloadResults gathers what the sections measure on one workload, so that
// none of it is measured twice.
type workloadResults struct {
	Spec     workload.Spec `json:"workload"`
	Descent  training      `json:"descent"`
	Call     call          `json:"call"`
	Race     *race         `json:"race,omitempty"`
	Pipeline *pipeline     `json:"sklearn_pipeline,omitempty"`
	Fread    float64       `json:"fread_seconds,omitempty"`
	file     string
}

// A race holds the referee's verdict on descent, and every peer's fit.
type race struct {
	Optimum    float64      `json:"optimum"`
	DescentGap float64      `json:"descent_gap"`
	Peers      []peerResult `json:"peers"`
}

// A pipeline is scikit-learn's way from file to saved model.
type pipeline struct {
	Seconds float64 `json:"seconds"`
	Read    float64 `json:"read"`
}

// trained returns a workload's results once descent has been timed on it.
func (s *session) trained(spec workload.Spec) (*workloadResults, error) {
	for _, w := range s.results.Workloads {
		if w.Spec.Name() == spec.Name() {
			return w, nil
		}
	}
	file, err := s.file(spec)
	if err != nil {
		return nil, err
	}
	progress("%s: descent", spec.Name())
	best, err := s.train(spec, 0)
	if err != nil {
		return nil, err
	}
	w := &workloadResults{Spec: spec, Descent: best, file: file}
	s.results.Workloads = append(s.results.Workloads, w)
	return w, nil
}

// raced returns a workload's results once the peers have been timed as well.
func (s *session) raced(spec workload.Spec) (*workloadResults, error) {
	w, err := s.trained(spec)
	if err != nil || w.Race != nil {
		return w, err
	}
	progress("%s: referee and peers", spec.Name())
	w.Race, err = ask[*race](s, "race", job{File: w.file, Model: w.Descent.model})
	return w, err
}

// fastest returns the quickest accurate peer of a family, or of all if family is empty.
func (r *race) fastest(family string) (best peerResult, found bool) {
	for _, peer := range r.Peers {
		if peer.Candidate && (family == "" || peer.Family == family) && (!found || peer.Seconds < best.Seconds) {
			best, found = peer, true
		}
	}
	return best, found
}
