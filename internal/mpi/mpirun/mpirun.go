// Package mpirun starts MPI jobs on this machine, for tests and benchmarks.
package mpirun

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"strconv"
	"syscall"
	"time"
)

// Transport is how ranks talk to each other.
type Transport string

// Neither transport leaves the machine.
const (
	SharedMemory Transport = "self,vader"
	Loopback     Transport = "self,tcp"
)

// Folder makes a temporary folder that the user of Command can work in. The
// program and its data belong there.
func Folder() (string, error) {
	dir, err := os.MkdirTemp("", "descent-mpi-")
	if err != nil {
		return "", err
	}
	if err := handOver(dir); err != nil {
		return "", errors.Join(err, os.Remove(dir))
	}
	return dir, nil
}

// Command returns mpirun, set to run in dir. Since mpirun refuses to run as
// root, root runs it as the user nobody.
func Command(ctx context.Context, dir string, transport Transport, ranks int, args ...string) (*exec.Cmd, error) {
	cmd := exec.CommandContext(ctx, "mpirun", append([]string{
		"--oversubscribe", "--bind-to", "none", "--mca", "pml", "ob1", "--mca", "btl", string(transport),
		"--mca", "btl_tcp_if_include", "127.0.0.0/8", "--mca", "oob_tcp_if_include", "127.0.0.0/8",
		// A killed rank cannot remove its shared memory, so that goes with dir.
		"--mca", "btl_vader_backing_directory", dir,
		"-np", strconv.Itoa(ranks),
	}, args...)...)
	cmd.Dir, cmd.Env = dir, []string{"PATH=" + os.Getenv("PATH"), "HOME=" + dir, "TMPDIR=" + dir}
	// On SIGTERM mpirun takes its ranks with it.
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(syscall.SIGTERM) }, 10*time.Second
	return cmd, dropRoot(cmd)
}
