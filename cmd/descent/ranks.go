package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/descent/descent/internal/mpi"
)

// world is nil unless this process is one of several ranks.
var world *mpi.World

func leads() bool { return world == nil || world.Rank() == 0 }

// executeOnRanks is execute for a process that an MPI launcher started.
func executeOnRanks(ctx context.Context, root *cobra.Command, ranks int) int {
	var err error
	switch world, err = mpi.Start(); {
	case errors.Is(err, mpi.ErrNotBuilt):
		fmt.Fprintf(os.Stderr, "descent: started on %d MPI ranks, but %v, so each would do all the work; "+
			"build it with CGO_ENABLED=1 and -tags mpi\n", ranks, err)
		return exitUsage
	case err != nil:
		fmt.Fprintln(os.Stderr, "descent:", err)
		return exitBadInput
	case world.Size() != ranks:
		fmt.Fprintf(os.Stderr, "descent: started on %d ranks, but MPI connects %d; use the mpirun of Open MPI\n", ranks, world.Size())
		world.Abort(exitUsage)
	}
	var unsaid bytes.Buffer
	if !leads() {
		root.SetOut(io.Discard)
		root.SetErr(&unsaid)
	}
	status := execute(ctx, root)
	if status == 0 || status == exitNotConverged {
		world.Finish()
		return status
	}
	if !leads() {
		// Rank 0 has most likely met the same error, and is about to end the job.
		time.Sleep(3 * time.Second)
		fmt.Fprintf(os.Stderr, "rank %d: %s", world.Rank(), &unsaid)
	}
	// Finish would wait for ranks that are waiting for this one.
	world.Abort(status)
	return status
}

// checkRanks refuses a command of which every rank would run its own copy.
func checkRanks(cmd *cobra.Command) error {
	if world == nil || cmd.Name() == "train" || cmd.Name() == "help" {
		return nil
	}
	return usagef("only train runs on several MPI ranks; run %s without mpirun", cmd.Name())
}
