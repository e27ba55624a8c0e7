package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/descent/descent/bench/internal/workload"
)

type settings struct {
	workloads       []workload.Spec
	peers, sections []string
	chosenShapes    []string
	profile         string
	scale           float64
	seed            uint64
	runs            int
	cutoff          float64
	cache, jsonFile string
	binary, python  string
}

const defaultWorkloads = "tall,medium,wide,sparse,medium-sorted,medium-rare,medium-unscaled,mixed,softmax"

var peerNames = []string{"sklearn", "liblinear", "glmnet", "fread"}

func parseFlags() (settings, error) {
	var sectionNames []string
	for _, section := range sections {
		sectionNames = append(sectionNames, section.name)
	}
	var s settings
	workloads := flag.String("workloads", defaultWorkloads, "all, or a `list` from "+strings.Join(workload.Names(), ", "))
	shapes := flag.String("shapes", "all", "all, or a `list` from "+strings.Join(shapeNames, ", "))
	peers := flag.String("peers", "all", "all, none, or a `list` from "+strings.Join(peerNames, ", "))
	chosenSections := flag.String("sections", "all", "all, or a `list` from "+strings.Join(sectionNames, ", "))
	flag.Float64Var(&s.scale, "scale", 1, "multiply the number of rows by this; the targets are meant for 1")
	flag.Uint64Var(&s.seed, "seed", 1, "seed of the generated data")
	flag.IntVar(&s.runs, "runs", 3, "take the best of this many runs")
	flag.Float64Var(&s.cutoff, "cutoff", 3, "stop a peer at this multiple of the best peer's time; 0 lets it run for 5 minutes")
	flag.StringVar(&s.cache, "cache", defaultCache(), "`folder` for the data, the optima and the peers' tolerances")
	flag.StringVar(&s.jsonFile, "json", "", "also write the results to this `file`")
	flag.StringVar(&s.binary, "descent", "", "time this `program` instead of building ./cmd/descent")
	flag.StringVar(&s.python, "python", defaultPython(), "the Python `program` that has NumPy, SciPy and the peers")
	flag.StringVar(&s.profile, "cpuprofile", "", "write a profile of the last call that fit or shapes times to this `file`")
	flag.Parse()
	if flag.NArg() > 0 {
		return s, fmt.Errorf("unexpected argument %q", flag.Arg(0))
	}
	if !(s.scale > 0 && s.scale <= 1000) || s.runs < 1 || s.cutoff != 0 && !(s.cutoff >= 2) {
		return s, errors.New("-scale must be in (0, 1000], -runs at least 1, and -cutoff 0 or at least 2")
	}

	names, err := choose("workloads", *workloads, workload.Names())
	if err != nil {
		return s, err
	}
	for _, name := range names {
		spec, err := workload.Named(name, s.scale, s.seed)
		if err != nil {
			return s, err
		}
		s.workloads = append(s.workloads, spec)
	}
	if s.chosenShapes, err = choose("shapes", *shapes, shapeNames); err != nil {
		return s, err
	}
	if s.peers, err = choose("peers", *peers, peerNames); err != nil {
		return s, err
	}
	s.sections, err = choose("sections", *chosenSections, sectionNames)
	return s, err
}

func choose(flagName, list string, known []string) ([]string, error) {
	switch list {
	case "all":
		return known, nil
	case "none":
		return []string{}, nil
	}
	names := strings.Split(list, ",")
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("-%s: unknown name %q; choose from %s", flagName, name, strings.Join(known, ", "))
		}
	}
	return names, nil
}

func (s settings) hasPeer(name string) bool { return slices.Contains(s.peers, name) }

// plain returns the chosen workloads that are not variants and are of one of the kinds.
func (s settings) plain(kinds ...workload.Kind) []workload.Spec {
	return slices.DeleteFunc(slices.Clone(s.workloads), func(spec workload.Spec) bool {
		return spec.Variant != "" || !slices.Contains(kinds, spec.Kind)
	})
}

func defaultCache() string {
	folder, err := os.UserCacheDir()
	if err != nil {
		folder = os.TempDir()
	}
	return filepath.Join(folder, "descent-bench")
}

// defaultPython prefers the system's, for which a distribution installs its packages.
func defaultPython() string {
	if _, err := os.Stat("/usr/bin/python3"); err == nil {
		return "/usr/bin/python3"
	}
	return "python3"
}
