//go:build !unix

package mpirun

import "os/exec"

func handOver(string) error { return nil }

func dropRoot(*exec.Cmd) error { return nil }
