//go:build unix && mpi

package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/mpi/mpirun"
)

// writeShards cuts the sample into four uneven files, of which the first has no
// rows. Only the last has the level "annex" of site and the class "unsure".
func writeShards(t *testing.T, dir string) {
	text, err := os.ReadFile(sampleFile())
	must(t, err)
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	cuts := []int{1, 1, 400, 403, len(lines)}
	for part := range 4 {
		shard := "site,grade," + lines[0] + "\n"
		for i, line := range lines[cuts[part]:cuts[part+1]] {
			site, grade := []string{"north", "south"}[i%2], []string{"low", "high", "high"}[i%3]
			if part == 3 && i%4 == 0 {
				site = "annex"
			}
			if part == 3 && i%5 == 0 {
				grade = "unsure"
			}
			shard += site + "," + grade + "," + line + "\n"
		}
		must(t, os.WriteFile(filepath.Join(dir, fmt.Sprintf("part-%d.csv", part)), []byte(shard), 0o644))
	}
}

func fitOnMPI(t *testing.T, dir string, transport mpirun.Transport, ranks int, args ...string) (result fitted) {
	t.Helper()
	stdout, _ := finish(t, onRanks(t, dir, transport, ranks, append([]string{"./descent", "train", "--json"}, args...)...), 0)
	// This also fails if a second rank printed.
	must(t, json.Unmarshal([]byte(stdout), &result))
	return result
}

func TestRanksMatchOneProcess(t *testing.T) {
	dir := mpiFolder(t)
	writeShards(t, dir)
	parts, large := filepath.Join(dir, "part-*.csv"), filepath.Join(dir, "part-1.csv")
	for _, test := range []struct {
		transport mpirun.Transport
		ranks     []int
		args      []string
	}{
		{mpirun.SharedMemory, []int{1, 2, 4}, []string{parts, "--target", "diagnosis"}},
		{mpirun.SharedMemory, []int{1, 2, 4}, []string{parts, "--target", "grade"}},
		{mpirun.Loopback, []int{3}, []string{large, "--target", "diagnosis", "--l1", "0.01"}},
		{mpirun.SharedMemory, []int{4}, []string{parts, "--target", "grade", "--max-memory", "1kB", "--optimizer", "lbfgs"}},
	} {
		want := fit(t, test.args...)
		for _, ranks := range test.ranks {
			got := fitOnMPI(t, dir, test.transport, ranks, test.args...)
			wantClose(t, fmt.Sprint("the objective on ", ranks, " ranks of ", test.args), got.Objective, want.Objective, 1e-8)
			if got.Rows != want.Rows || len(got.Coefficients) != len(want.Coefficients) {
				t.Errorf("%d ranks: got %+v, want %+v", ranks, got, want)
			}
		}
	}
}

func TestRanksTrainEveryForm(t *testing.T) {
	dir := mpiFolder(t)
	writeShards(t, dir)
	for _, form := range []string{"additive", "network", "best"} {
		got := fitOnMPI(t, dir, mpirun.SharedMemory, 2, "part-*.csv", "--target", "diagnosis", "--form", form)
		// The classes' shares alone give a log loss of 0.66.
		if got.Rows != 569 || got.Objective > 0.3 {
			t.Errorf("%s: the objective is %v on %d rows", form, got.Objective, got.Rows)
		}
	}
}

func TestErrorEndsAllRanksAndIsPrintedOnce(t *testing.T) {
	dir := mpiFolder(t)
	writeShards(t, dir)
	text, err := os.ReadFile(filepath.Join(dir, "part-3.csv"))
	must(t, err)
	lines := strings.SplitAfter(string(text), "\n")
	must(t, os.WriteFile(filepath.Join(dir, "bad.csv"), []byte(strings.Join(slices.Insert(lines, 149, "north,low,1,2\n"), "")), 0o644))
	for _, test := range []struct {
		status        int
		command, want string
	}{
		{exitBadInput, "./descent train part-1.csv part-2.csv bad.csv --target diagnosis", "bad.csv, line 150"},
		{exitBadInput, "./descent train bad.csv --target diagnosis", "bad.csv, line 150"},
		{exitBadInput, "./descent train part-1.csv --target diagnosis --out absent/model.json", "cannot write absent/model.json"},
		{exitBadInput, "./descent train part-1.csv --target diagnosis : -np 1 ./descent train part-1.csv --init absent.json", "absent.json"},
		{exitBadInput, "./descent train part-1.csv --target diagnosis --time radius_mean --validation 0.2", "--time needs all rows"},
		{exitUsage, "./descent train part-1.csv --target diagnosis --form network --l1 0.1", "takes no penalty"},
		{exitUsage, "./descent train --no-such-flag", "unknown flag"},
		{exitUsage, "./descent inspect part-1.csv", "only train"},
		{exitNotConverged, "./descent train part-1.csv --target diagnosis --lr 1e-9 --max-iter 1000000000 --max-time 50ms", "(time-limit)"},
	} {
		_, stderr := finish(t, onRanks(t, dir, mpirun.SharedMemory, 3, strings.Fields(test.command)...), test.status)
		if strings.Count(stderr, test.want) != 1 {
			t.Errorf("%s: want %q once in\n%s", test.command, test.want, stderr)
		}
	}
}

func TestRanksWithOtherKernelsAreRefused(t *testing.T) {
	if kernel.Name() == "portable" {
		t.Skip("there is only one set of kernels")
	}
	dir := mpiFolder(t)
	writeShards(t, dir)
	const command = "./descent train part-1.csv --target diagnosis"
	args := strings.Fields(command + " : -np 1 -x DESCENT_KERNEL=portable " + command)
	if _, stderr := finish(t, onRanks(t, dir, mpirun.SharedMemory, 1, args...), exitBadInput); !strings.Contains(stderr, "rank 1 has the portable kernels") {
		t.Error(stderr)
	}
}

// startRanks returns a job of two ranks once it has saved a checkpoint, and the
// process of one rank.
func startRanks(t *testing.T, dir, checkpoint string, rank int, args ...string) (*exec.Cmd, *os.Process) {
	t.Helper()
	const script = `echo $$ > pid.$OMPI_COMM_WORLD_RANK && exec ./descent train "$@"`
	cmd := onRanks(t, dir, mpirun.SharedMemory, 2, append([]string{"sh", "-c", script, "sh"}, args...)...)
	must(t, cmd.Start())
	awaitFile(t, checkpoint)
	text, err := os.ReadFile(filepath.Join(dir, fmt.Sprint("pid.", rank)))
	must(t, err)
	pid, err := strconv.Atoi(strings.TrimSpace(string(text)))
	must(t, err)
	process, err := os.FindProcess(pid)
	must(t, err)
	return cmd, process
}

func TestSignalToOneRankStopsAllAndKeepsTheModel(t *testing.T) {
	dir := mpiFolder(t)
	writeShards(t, dir)
	for rank := range 2 {
		checkpoint, out := filepath.Join(dir, fmt.Sprint("run", rank)), filepath.Join(dir, fmt.Sprint("model", rank))
		cmd, process := startRanks(t, dir, checkpoint, rank, "part-1.csv", "--target", "diagnosis",
			"--lr", "1e-9", "--max-iter", "1000000000", "--checkpoint", checkpoint, "--out", out)
		must(t, process.Signal(syscall.SIGTERM))
		if err := cmd.Wait(); exitStatus(err) != exitNotConverged {
			t.Fatalf("rank %d: %v", rank, err)
		}
		wantClose(t, "the model's objective", objectiveIn(t, out), objectiveIn(t, checkpoint), 0)
	}
}

func TestResumeAfterOneRankIsKilled(t *testing.T) {
	dir := mpiFolder(t)
	k := newKillTrial(t, dir)
	resume := slices.Concat(k.args, []string{"--resume", "--checkpoint-every", "1h"})
	k.run(t, func() (*exec.Cmd, *os.Process) {
		return startRanks(t, dir, k.checkpoint, k.random.IntN(2), k.args...)
	}, func(kill int) fitted {
		if kill%5 != 0 {
			return fit(t, resume...)
		}
		return fitOnMPI(t, dir, mpirun.SharedMemory, 2+kill%2, resume...)
	})
}
