//go:build unix

package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/descent/descent/internal/mpi/mpirun"
	"github.com/descent/descent/internal/testenv"
	"github.com/descent/descent/train"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func copyFile(t *testing.T, to, from string) {
	t.Helper()
	content, err := os.ReadFile(from)
	must(t, err)
	must(t, os.WriteFile(to, content, 0o755))
}

func underRaceDetector() bool {
	build, _ := debug.ReadBuildInfo()
	return slices.Contains(build.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// writeDigits writes cells of one digit, which grow the most on being read.
func writeDigits(t *testing.T, rows, columns int) string {
	file, err := os.Create(filepath.Join(t.TempDir(), "digits.csv"))
	must(t, err)
	out, random := bufio.NewWriter(file), rand.New(rand.NewPCG(5, 6))
	for j := range columns {
		fmt.Fprintf(out, "x%d,", j)
	}
	fmt.Fprintln(out, "y")
	line := []byte(strings.Repeat("0,", columns) + "0\n")
	for range rows {
		for j := range columns {
			line[2*j] = '0' + byte(random.Uint32N(10))
		}
		line[2*columns] = '0' + (line[0]-'0'+line[2]-'0'+byte(random.Uint32N(20)))/19
		_, _ = out.Write(line) // Flush reports an error
	}
	must(t, errors.Join(out.Flush(), file.Close()))
	return file.Name()
}

func TestMatrixOfTenTimesTheMemory(t *testing.T) {
	if underRaceDetector() || runtime.GOOS != "linux" {
		t.Skip("peak memory is measured on Linux, without the race detector")
	}
	const limit, columns = 20_000_000, 50
	path, cache, model := writeDigits(t, 10*limit/8/columns, columns), t.TempDir(), filepath.Join(t.TempDir(), "model.json")
	cmd := exec.CommandContext(t.Context(), "descent", "train", path, "--target", "y",
		"--max-memory", fmt.Sprint(limit), "--cache-dir", cache, "--out", model)
	// Linux counts the parent's peak so far as the child's, so that is reset first.
	debug.FreeOSMemory()
	_ = os.WriteFile("/proc/self/clear_refs", []byte("5"), 0) // a failure can only raise the figure
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	peak := 1024 * cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss
	if t.Logf("peak resident memory: %d MB", peak/1e6); peak > limit+100e6 {
		t.Error("that is more than the limit plus 100 MB")
	}
	wantClose(t, "the objective", objectiveIn(t, model), fit(t, path, "--target", "y").Objective, 1e-8)
	if left, _ := os.ReadDir(cache); len(left) > 0 {
		t.Errorf("left %v", left)
	}
}

// objectiveIn fails unless the file is a whole model or checkpoint.
func objectiveIn(t *testing.T, path string) float64 {
	t.Helper()
	model, err := train.Load(path)
	must(t, err)
	return model.Info().Objective
}

// killTrial is a fit that spends most of its time writing checkpoints, and ends
// by replacing an earlier model.
type killTrial struct {
	checkpoint, out string
	args            []string
	optimum         float64
	random          *rand.Rand
}

func newKillTrial(t *testing.T, dir string) killTrial {
	k := killTrial{checkpoint: filepath.Join(dir, "run.checkpoint"), out: filepath.Join(dir, "model.json"), random: rand.New(rand.NewPCG(7, 8))}
	copyFile(t, filepath.Join(dir, "sample.csv"), sampleFile())
	k.args = []string{filepath.Join(dir, "sample.csv"), "--target", "diagnosis", "--out", k.out}
	k.optimum = fit(t, k.args...).Objective
	must(t, os.Chmod(k.out, 0o644))
	k.args = append(k.args, "--optimizer", "lbfgs", "--checkpoint", k.checkpoint, "--checkpoint-every", "0")
	return k
}

// run kills fits until that has hit 50 of them. Start returns a command that has
// begun to fit, and the process to kill.
func (k killTrial) run(t *testing.T, start func() (*exec.Cmd, *os.Process), resume func(kill int) fitted) {
	cmd, _ := start()
	began := time.Now()
	must(t, cmd.Wait())
	length, midway := time.Since(began), 0
	for kills := 0; kills < 50; {
		must(t, os.Remove(k.checkpoint))
		cmd, victim := start()
		time.Sleep(time.Duration(k.random.Float64() * float64(length)))
		_ = victim.Kill() // it may have finished
		if cmd.Wait() == nil {
			length -= length / 5
			continue
		}
		kills++
		wantClose(t, "the earlier model's objective", objectiveIn(t, k.out), k.optimum, 1e-8)
		if objectiveIn(t, k.checkpoint) > k.optimum*(1+1e-6) {
			midway++
		}
		resumed := resume(kills)
		if wantClose(t, "the resumed objective", resumed.Objective, k.optimum, 1e-8); strings.Contains(fmt.Sprint(resumed.Warnings), "afresh") {
			t.Fatal("the checkpoint was not used")
		}
	}
	if t.Logf("%d of 50 kills left a checkpoint short of the optimum", midway); midway == 0 {
		t.Error("no kill came in mid-fit")
	}
}

func awaitFile(t *testing.T, path string) {
	t.Helper()
	for began := time.Now(); time.Since(began) < time.Minute; time.Sleep(200 * time.Microsecond) {
		if _, err := os.Stat(path); err == nil {
			return
		}
	}
	t.Fatalf("%s did not appear", path)
}

func TestResumeAfterKill(t *testing.T) {
	k := newKillTrial(t, t.TempDir())
	k.run(t, func() (*exec.Cmd, *os.Process) {
		cmd := exec.CommandContext(t.Context(), "descent", append([]string{"train"}, k.args...)...)
		must(t, cmd.Start())
		awaitFile(t, k.checkpoint)
		return cmd, cmd.Process
	}, func(int) fitted { return fit(t, append(k.args, "--resume", "--checkpoint-every", "1h")...) })
}

// mpiFolder returns a folder that holds this binary as descent.
func mpiFolder(t *testing.T) string {
	t.Helper()
	testenv.Program(t, "mpirun")
	dir, err := mpirun.Folder()
	must(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	copyFile(t, filepath.Join(dir, "descent"), testenv.Program(t, "descent"))
	return dir
}

// onRanks returns a job that a hang cannot keep alive.
func onRanks(t *testing.T, dir string, transport mpirun.Transport, ranks int, args ...string) *exec.Cmd {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	cmd, err := mpirun.Command(ctx, dir, transport, ranks, args...)
	must(t, err)
	// By default mpirun gives the ranks of a failed job two seconds to end.
	cmd.Env = append(cmd.Env, "OMPI_MCA_odls_base_sigkill_timeout=0", "GORACE=atexit_sleep_ms=0")
	return cmd
}

// finish runs a job, which must end with the given exit status.
func finish(t *testing.T, cmd *exec.Cmd, status int) (stdout, stderr string) {
	t.Helper()
	var out, errOut strings.Builder
	cmd.Stdout, cmd.Stderr = &out, &errOut
	if err := cmd.Run(); exitStatus(err) != status {
		t.Fatalf("%s: %v, want exit status %d\n%s", cmd, err, status, &errOut)
	}
	return out.String(), errOut.String()
}
