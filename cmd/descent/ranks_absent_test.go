//go:build unix && !mpi

package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/descent/descent/internal/mpi/mpirun"
)

func TestBuildWithoutMPIRefusesSeveralRanks(t *testing.T) {
	dir := mpiFolder(t)
	copyFile(t, filepath.Join(dir, "sample.csv"), sampleFile())
	args := []string{"./descent", "train", "sample.csv", "--target", "diagnosis"}
	if stdout, stderr := finish(t, onRanks(t, dir, mpirun.SharedMemory, 2, args...), exitUsage); stdout != "" || !strings.Contains(stderr, "-tags mpi") {
		t.Errorf("printed %q and %q", stdout, stderr)
	}
	finish(t, onRanks(t, dir, mpirun.SharedMemory, 1, args...), 0)
}
