// Package mpi is a thin binding to Open MPI, compiled in by the build tag mpi.
// Without the tag it can still tell that a launcher started the process.
package mpi

import (
	"errors"
	"os"
	"strconv"
)

// ErrNotBuilt is the error of Start in a build without MPI.
var ErrNotBuilt = errors.New("this build has no MPI support")

// Launched returns how many copies of this program an MPI launcher started,
// which is 1 if there was no launcher.
func Launched() int {
	names := []string{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}
	if os.Getenv("PMIX_RANK") != "" {
		// Without PMIx, the tasks of a Slurm step are unrelated programs.
		names = append(names, "SLURM_STEP_NUM_TASKS")
	}
	for _, name := range names {
		if size, err := strconv.Atoi(os.Getenv(name)); err == nil && size > 0 {
			return size
		}
	}
	return 1
}

// World is all the processes of a job. Only the main goroutine may use it.
type World struct{ rank, size, neighbours int }

// Rank returns the number of this process, from 0.
func (w *World) Rank() int { return w.rank }

// Size returns the number of processes.
func (w *World) Size() int { return w.size }

// Neighbours returns the number of processes on this machine, this one included.
func (w *World) Neighbours() int { return w.neighbours }
