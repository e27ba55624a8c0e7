//go:build !unix

package main

import "os"

// peakBytes returns zero: this system does not report a process's peak memory.
func peakBytes(*os.ProcessState) float64 { return 0 }
