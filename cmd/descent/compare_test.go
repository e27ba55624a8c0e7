package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/descent/descent/internal/testenv"

	"github.com/descent/descent/train"
)

// account is what compare and train both say of a run.
type account struct {
	Iterations, Evaluations, Backtracks int
	Passes, Objective                   float64
}

type raced struct {
	Entries []struct {
		account
		Name, Status, Command string
	}
}

func runRace(t *testing.T, args ...string) (result raced) {
	t.Helper()
	stdout, _ := descent(t, 0, append(args, "--json")...)
	if err := json.Unmarshal([]byte(stdout), &result); err != nil {
		t.Fatal(err)
	}
	return result
}

// paste gives the commands of the first entries to a shell.
func (r raced) paste(t *testing.T, entries int) {
	t.Helper()
	for _, entry := range r.Entries[:entries] {
		stdout, err := exec.CommandContext(t.Context(), testenv.Program(t, "bash"), "-c", entry.Command+" --json").Output()
		var got account
		if json.Unmarshal(stdout, &got) != nil || got != entry.account || (err == nil) != (entry.Status == "converged") {
			t.Errorf("%s\ngives %+v (%v), want %+v (%s)", entry.Command, got, err, entry.account, entry.Status)
		}
	}
}

func TestPastedCommandsRepeatTheirRows(t *testing.T) {
	t.Parallel()
	runRace(t, "compare", sampleFile(), "-t", "diagnosis", "--max-passes", "100").paste(t, 1)
	runRace(t, "compare", sampleFile(), "-t", "diagnosis", "--max-passes", "40", "--seed", "5", "--no-standardize",
		"-e", "newton", "-e", "nesterov", "-e", "sgd --step armijo --schedule cosine", "-e", "gd --lr 1e6").paste(t, 4)
	runRace(t, "compare", sampleFile(), "-t", "diagnosis", "--model", "mlp", "--hidden", "3,2", "--max-passes", "30", "-e", "lbfgs").paste(t, 1)
	runRace(t, "tune", sampleFile(), "-t", "diagnosis", "--for", "rate", "--l2", "0.1").paste(t, 3)
	runRace(t, "tune", sampleFile(), "-t", "diagnosis", "--optimizer", "adam", "--schedule", "cosine", "--epochs", "5").paste(t, 1)
}

func TestPastedCommandSurvivesOddNames(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "it's $HOME.csv")
	text := "\"a,b\",c d,*,\"y\u00a0`\"\n1,2,1,3\n2,1,0,5\n3,7,4,4\n4,3,1,9\n"
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	runRace(t, "compare", file, "--header", "-t", "y\u00a0`", "--features", `"a,b",c d`, "--balanced=false",
		"--bound", "a,b=:1", "--bound", "c d=0:", "-e", "gd").paste(t, 1)
}

func TestMethodLineRestoresTheMethod(t *testing.T) {
	entries := []string{
		"gd", "gd --step fixed", "gd --lr 0.123456789012", "gd --step decay --lr 2", "gd --step decay --lr 2 --decay-factor 0.5 --decay-every 1",
		"gd --step armijo --lr 3 --armijo-c 0.2 --armijo-beta 0.7", "gd --step bb1", "gd --step bb2 --armijo-c 0.01", "nesterov --no-restart --lr 1",
		"cg --cg-beta fr", "cg --cg-beta hs --step exact", "newton --step fixed", "newton-cg --lr 0.5", "lbfgs --lbfgs-memory 3", "trust-region",
		"sgd", "sgd --step armijo --momentum 0.5 --batch-size 7", "adam --momentum 0", "adam --momentum 0.8 --lr 0.1",
		"adam --schedule step --schedule-factor 0.3 --schedule-epochs 4 --warmup 2",
	}
	for _, step := range strings.Fields("auto exact armijo armijo-v1 armijo-v2 armijo-v3 armijo-v4 wolfe") {
		entries = append(entries, "--step "+step+" --optimizer gd")
	}
	for _, text := range entries {
		want, err := parseEntry(text, train.Config{Seed: 1})
		if err != nil {
			t.Fatal(err)
		}
		line := methodLine(want.Method).String()
		got, err := parseEntry(line, train.Config{Seed: 1})
		if diff := cmp.Diff(want.Method, got.Method); err != nil || diff != "" {
			t.Errorf("%s became %s: %v\n%s", text, line, err, diff)
		}
	}
}
