package main

import (
	"github.com/descent/descent/bench/internal/workload"
)

func (s *session) fileToModel() error {
	t := newTable("File to saved model", "descent's whole process, beside pandas or load_svmlight_file and scikit-learn's best solver. "+
		"Python's start and imports are not counted.",
		"workload", "descent", "peak memory", "target", "scikit-learn", "of that, reading", "speed-up", "target")
	return s.tabulate(t, s.workloads, func(spec workload.Spec) error {
		w, err := s.piped(spec)
		if err != nil {
			return err
		}
		row := []string{spec.Name(), seconds(w.Descent.Wall), "", ""}
		if w.Descent.PeakBytes > 0 {
			allowed := memoryFactor*spec.MatrixBytes() + memoryAllowance
			row[2], row[3] = s.atMost(spec.Name()+", peak memory", w.Descent.PeakBytes, allowed, megabytes)
		}
		if p := w.Pipeline; p != nil {
			speedup, verdict := s.atLeast(spec.Name()+", file to model speed-up", p.Seconds/w.Descent.Wall, speedupTarget(fileSpeedups, spec), times)
			row = append(row, seconds(p.Seconds), seconds(p.Read), speedup, verdict)
		}
		t.add(row...)
		return nil
	})
}

// piped returns a workload's results with scikit-learn's pipeline, if that is a peer and can fit it.
func (s *session) piped(spec workload.Spec) (*workloadResults, error) {
	if !s.hasPeer("sklearn") {
		return s.trained(spec)
	}
	w, err := s.raced(spec)
	if err != nil {
		return nil, err
	}
	if peer, ok := w.Race.fastest("sklearn"); ok {
		progress("%s: scikit-learn from the file", spec.Name())
		w.Pipeline, err = ask[*pipeline](s, "pipeline", job{File: w.file, Solver: peer.Solver, Tolerance: peer.Tolerance})
	}
	return w, err
}

func (s *session) read() error {
	t := newTable("Reading CSV", "descent's time runs to the encoded matrix, fread's to its table. Both use every core.",
		"workload", "descent", "fread", "speed-up", "target")
	return s.tabulate(t, s.plain(workload.Dense, workload.Mixed), func(spec workload.Spec) error {
		w, err := s.trained(spec)
		if err != nil {
			return err
		}
		row := []string{spec.Name(), seconds(w.Descent.Read)}
		if s.hasPeer("fread") {
			progress("%s: fread", spec.Name())
			if w.Fread, err = ask[float64](s, "fread", job{File: w.file}); err != nil {
				return err
			}
			speedup, verdict := s.atLeast(spec.Name()+", read speed-up", w.Fread/w.Descent.Read, readSpeedup, times)
			row = append(row, seconds(w.Fread), speedup, verdict)
		}
		t.add(row...)
		return nil
	})
}

func (s *session) growth() error {
	spec, err := workload.Named("tall", s.scale, s.seed)
	if err != nil {
		return err
	}
	w, err := s.trained(spec)
	if err != nil {
		return err
	}
	tenth := spec
	tenth.Rows /= 10
	small, err := s.train(tenth, 0)
	if err != nil {
		return err
	}
	t := newTable("Ten times the rows", "descent on the tall workload and on a tenth of it.", "", tenth.Shape(), spec.Shape(), "ratio", "target")
	add := func(name string, before, after float64, format func(float64) string) {
		ratio, verdict := s.atMost("growth of "+name, after/before, growthFactor, times)
		t.add(name, format(before), format(after), ratio, verdict)
	}
	add("read time", small.Read, w.Descent.Read, seconds)
	if small.PeakBytes > 0 {
		add("peak memory", small.PeakBytes, w.Descent.PeakBytes, megabytes)
	}
	t.print()
	return nil
}
