package main

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/descent/descent/internal/testenv"
)

// TestMain puts this binary on PATH as descent.
func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"descent": main}) }

func sampleFile() string {
	return filepath.Join(testenv.Root(), "examples", "data", "breast-cancer.csv")
}

// TestScripts runs testdata/script. There $SAMPLE is the sample data, $FITS is testdata/fits, and
// "status N command..." runs a command that must end with that exit status.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script",
		Setup: func(env *testscript.Env) error {
			env.Setenv("SAMPLE", sampleFile())
			env.Setenv("FITS", filepath.Join(testenv.Root(), "cmd", "descent", "testdata", "fits"))
			env.Setenv("GORACE", os.Getenv("GORACE"))
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": expectStatus},
	})
}

func expectStatus(ts *testscript.TestScript, _ bool, args []string) {
	if got := strconv.Itoa(exitStatus(ts.Exec(args[1], args[2:]...))); got != args[0] {
		ts.Fatalf("exit status %s, want %s", got, args[0])
	}
}

func exitStatus(err error) int {
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode()
	} else if err != nil {
		return -1
	}
	return 0
}

// descent runs the command, which must end with the given exit status.
func descent(t *testing.T, status int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, errOut strings.Builder
	cmd := exec.CommandContext(t.Context(), "descent", args...)
	cmd.Stdout, cmd.Stderr = &out, &errOut
	if err := cmd.Run(); exitStatus(err) != status {
		t.Fatalf("descent %s: %v, want exit status %d\n%s", strings.Join(args, " "), err, status, &errOut)
	}
	return out.String(), errOut.String()
}

// fitted is what the tests read of train --json.
type fitted struct {
	Rows           int
	Objective      float64
	Status         string
	Intercept      json.RawMessage
	Coefficients   map[string]json.RawMessage
	StandardErrors map[string]json.RawMessage `json:"standard_errors"`
	Warnings       []string
}

func fit(t *testing.T, args ...string) (result fitted) {
	t.Helper()
	stdout, _ := descent(t, 0, append([]string{"train", "--json"}, args...)...)
	if err := json.Unmarshal([]byte(stdout), &result); err != nil {
		t.Fatal(err)
	}
	return result
}

func wantClose[T float64 | json.RawMessage](t *testing.T, what string, value T, want, tol float64) {
	t.Helper()
	text, _ := json.Marshal(value)
	if got, err := strconv.ParseFloat(string(text), 64); err != nil || !(math.Abs(got-want) <= tol*math.Abs(want)) {
		t.Errorf("%s is %s, want %v to %g", what, text, want, tol)
	}
}
