package main

import (
	"fmt"
	"slices"

	"github.com/descent/descent/bench/internal/workload"
)

func (s *session) fit() error {
	t := newTable("Fit", "From the matrix in memory to the coefficients. The gap is to an optimum found independently.",
		"workload", "shape", "descent", "passes", "gap", "target", "fastest peer", "its time", "speed-up", "target")
	err := s.tabulate(t, s.workloads, func(spec workload.Spec) error {
		w, err := s.raced(spec)
		if err != nil {
			return err
		}
		passes := ""
		if w.Descent.Passes > 0 {
			passes = fmt.Sprintf("%.3g", w.Descent.Passes)
		}
		reached, accurate := s.atMost(spec.Name()+", gap", w.Race.DescentGap, accuracy, gap)
		row := []string{spec.Name(), spec.Shape(), seconds(w.Descent.Fit), passes, reached, accurate}
		if peer, ok := w.Race.fastest(""); ok {
			speedup, verdict := s.atLeast(spec.Name()+", fit speed-up", peer.Seconds/w.Descent.Fit, speedupTarget(fitSpeedups, spec), times)
			row = append(row, peer.name(), peer.String(), speedup, verdict)
		}
		t.add(row...)
		return nil
	})
	s.peerTable().print()
	return err
}

func (s *session) peerTable() *table {
	t := newTable("Every peer's fit", "Each at the loosest tolerance that reaches a gap of 1e-8, or with the gap at which it stalls. "+
		"After \">\" stands the time at which it was still short of that.", "workload")
	var raced []*workloadResults
	for _, w := range s.results.Workloads {
		if w.Race == nil || len(w.Race.Peers) == 0 {
			continue
		}
		raced = append(raced, w)
		for _, peer := range w.Race.Peers {
			if !slices.Contains(t.header, peer.name()) {
				t.header = append(t.header, peer.name())
			}
		}
	}
	for _, w := range raced {
		row := slices.Repeat([]string{"n/a"}, len(t.header))
		row[0] = w.Spec.Name()
		for _, peer := range w.Race.Peers {
			row[slices.Index(t.header, peer.name())] = peer.String()
		}
		t.add(row...)
	}
	return t
}

func (s *session) threads() error {
	t := newTable("Threads", "descent's fit on one thread and on two.", "workload", "one", "two", "speed-up", "target")
	return s.tabulate(t, s.plain(workload.Dense, workload.Sparse, workload.Mixed), func(spec workload.Spec) error {
		progress("%s: threads", spec.Name())
		one, err := s.train(spec, 1)
		if err != nil {
			return err
		}
		two, err := s.train(spec, 2)
		if err != nil {
			return err
		}
		speedup, verdict := s.atLeast(spec.Name()+", two threads", one.Fit/two.Fit, threadSpeedup, times)
		t.add(spec.Name(), seconds(one.Fit), seconds(two.Fit), speedup, verdict)
		return nil
	})
}
