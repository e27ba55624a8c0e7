package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/descent/descent/internal/testenv"
)

func TestPythonScripts(t *testing.T) {
	python := testenv.Program(t, defaultPython())
	if exec.Command(python, "-c", "import sklearn").Run() != nil {
		t.Skip("skipped: scikit-learn is not installed")
	}
	folder := t.TempDir()
	if err := os.CopyFS(folder, scripts); err != nil {
		t.Fatal(err)
	}
	command := exec.Command(python, "-m", "unittest", "discover", "-s", filepath.Join(folder, "peers"))
	if output, err := command.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}
