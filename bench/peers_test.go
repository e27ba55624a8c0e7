package main

import (
	"os/exec"
	"testing"

	"github.com/descent/descent/internal/testenv"
)

func TestPythonScripts(t *testing.T) {
	python := testenv.Program(t, defaultPython())
	if exec.Command(python, "-c", "import sklearn").Run() != nil {
		t.Skip("skipped: scikit-learn is not installed")
	}
	if output, err := exec.Command(python, "-B", "-m", "unittest", "discover", "-s", "peers").CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}
