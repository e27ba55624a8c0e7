package main

import (
	"fmt"
	"slices"

	"github.com/descent/descent/bench/internal/workload"
	"github.com/descent/descent/data"
	"github.com/descent/descent/train"
)

func (s *session) fit() error {
	t := newTable("Fit", "The whole call of train.Fit on a table in memory. The gap is to an optimum found independently.",
		"workload", "shape", "descent", "of that, the solver", "passes", "gap", "target", "fastest peer", "its time", "speed-up", "target")
	err := s.tabulate(t, s.workloads, func(spec workload.Spec) error {
		w, err := s.raced(spec)
		if err != nil {
			return err
		}
		table, err := data.ReadFile(w.file)
		if err != nil {
			return err
		}
		cfg := train.Config{Data: data.Spec{NoStandardize: true}}
		if !table.Sparse() {
			cfg.Data.Target = "y"
		}
		if w.Call, err = s.timeCall(table, cfg, nil); err != nil {
			return err
		}
		w.Call.Gap = w.Race.DescentGap // the command's model has the same bits
		reached, accurate := s.atMost(spec.Name()+", gap", w.Race.DescentGap, accuracy, gap)
		row := []string{spec.Name(), spec.Shape(), seconds(w.Call.Seconds), seconds(w.Call.Solver), fmt.Sprintf("%.3g", w.Call.Passes), reached, accurate}
		if peer, ok := w.Race.fastest(""); ok {
			speedup, verdict := s.atLeast(spec.Name()+", fit speed-up", peer.Seconds/w.Call.Seconds, speedupTarget(fitSpeedups, spec), times)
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
