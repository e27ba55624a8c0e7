//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/descent/descent/train"
)

func TestInterruptKeepsTheBestModel(t *testing.T) {
	trace, model := filepath.Join(t.TempDir(), "trace.csv"), filepath.Join(t.TempDir(), "model.json")
	cmd := exec.CommandContext(t.Context(), "descent", "train", sampleFile(), "--target", "diagnosis",
		"--lr", "1e-9", "--max-iter", "1000000000", "--max-time", "1m", "--trace", trace, "--out", model)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	for range 6000 {
		if info, err := os.Stat(trace); err == nil && info.Size() > 0 {
			break
		}
		time.Sleep(10 * time.Millisecond)
	}
	if err := cmd.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	if status := exitStatus(cmd.Wait()); status != exitNotConverged {
		t.Errorf("exit status %d, want %d", status, exitNotConverged)
	}
	saved, err := train.Load(model)
	if err != nil {
		t.Fatal(err)
	}
	if info := saved.Info(); info.Status != "canceled" || info.Iterations == 0 {
		t.Errorf("saved %+v", info)
	}
}
