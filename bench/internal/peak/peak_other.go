//go:build !unix

package peak

import "os"

// Bytes returns zero: this system does not report a process's peak memory.
func Bytes(*os.ProcessState) float64 { return 0 }
