package main

import (
	"fmt"
	"maps"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/descent/descent/internal/kernel"
)

type machine struct {
	Processor string            `json:"processor"`
	Cores     int               `json:"cores"`
	System    string            `json:"system"`
	Kernels   string            `json:"kernels"`
	Versions  map[string]string `json:"versions"`
}

func (s *session) describeMachine() error {
	versions, err := ask[map[string]string](s, "versions", job{})
	if err != nil {
		return err
	}
	versions["Go"] = strings.TrimPrefix(runtime.Version(), "go")
	m := machine{processorName(), runtime.GOMAXPROCS(0), runtime.GOOS + "/" + runtime.GOARCH, kernel.Name(), versions}
	s.results.Machine = m

	var software []string
	for _, name := range slices.Sorted(maps.Keys(versions)) {
		software = append(software, name+" "+versions[name])
	}
	fmt.Printf("# Benchmark\n\n- Command: `%s`\n- Hardware: %s, %d cores, %s; descent uses its %s kernels\n- Software: %s\n\n",
		strings.Join(append([]string{"go run ./bench"}, os.Args[1:]...), " "),
		m.Processor, m.Cores, m.System, m.Kernels, strings.Join(software, ", "))
	return nil
}

func processorName() string {
	info, _ := os.ReadFile("/proc/cpuinfo") // absent outside Linux
	if match := regexp.MustCompile(`model name\s*: (.+)`).FindSubmatch(info); match != nil {
		return string(match[1])
	}
	return "unknown processor"
}
