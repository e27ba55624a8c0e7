//go:build unix

package peak

import (
	"os"
	"runtime"
	"syscall"
)

// Bytes returns the most resident memory that a finished process held.
func Bytes(state *os.ProcessState) float64 {
	peak := float64(state.SysUsage().(*syscall.Rusage).Maxrss)
	if runtime.GOOS == "darwin" {
		return peak
	}
	return 1024 * peak
}
