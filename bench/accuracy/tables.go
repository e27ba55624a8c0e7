package main

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// table is a line of tables.tsv, with the recorded losses of the trees and the linear model.
type table struct {
	name, target, task string
	rows               int
	trees, linear      float64
	train, test        string
}

func readTables(dir string) (tables []table, err error) {
	text, err := os.ReadFile(filepath.Join(dir, "tables.tsv"))
	if err != nil {
		return nil, err
	}
	for _, line := range slices.Collect(strings.Lines(string(text)))[1:] {
		cells := strings.Split(line, "\t")
		if len(cells) < 6 || cells[4] == "" {
			continue // it is not scored
		}
		stem := filepath.Join(dir, cells[0])
		t := table{name: cells[0], target: cells[1], task: cells[2], train: stem + ".train.csv.gz", test: stem + ".test.csv.gz"}
		if _, err := fmt.Sscan(strings.Join(cells[3:6], " "), &t.rows, &t.trees, &t.linear); err != nil {
			return nil, fmt.Errorf("tables.tsv, %s: %w", t.name, err)
		}
		tables = append(tables, t)
	}
	return tables, nil
}

// outcome is a fit's loss on the test file, and its seconds from file to model, by the
// clock and by the processor.
type outcome struct{ loss, seconds, cpu float64 }

// contender is the command with the flags that choose a form.
type contender struct {
	binary, model string
	flags         []string
}

// fit times the whole process, so it includes starting and saving the model.
func (c contender) fit(t table, flags ...string) (outcome, error) {
	family := map[string]string{"regression": "linear", "binary": "logistic", "multiclass": "softmax"}[t.task]
	args := slices.Concat([]string{"train", t.train, "--target", t.target, "--model", family, "--out", c.model}, c.flags, flags)
	training, began := exec.Command(c.binary, args...), time.Now()
	if _, err := output(training); err != nil {
		return outcome{}, err
	}
	seconds, cpu := time.Since(began).Seconds(), (training.ProcessState.UserTime() + training.ProcessState.SystemTime()).Seconds()
	text, err := output(exec.Command(c.binary, "eval", c.model, t.test, "--json"))
	if err != nil {
		return outcome{}, err
	}
	var metrics struct {
		R2      float64 `json:"r2"`
		LogLoss float64 `json:"log_loss"`
	}
	if err = json.Unmarshal(text, &metrics); t.task == "regression" {
		return outcome{1 - metrics.R2, seconds, cpu}, err
	}
	return outcome{metrics.LogLoss, seconds, cpu}, err
}

func (c contender) fitAll(tables []table) (outcomes []outcome, err error) {
	outcomes = make([]outcome, len(tables))
	for i := 0; i < len(tables) && err == nil; i++ {
		outcomes[i], err = c.fit(tables[i])
	}
	return outcomes, err
}

func output(cmd *exec.Cmd) ([]byte, error) {
	text, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		err = fmt.Errorf("%s: %w\n%s", cmd, err, exit.Stderr)
	}
	return text, err
}

//go:embed trees.py
var treesScript []byte

// fitTrees fits one kind of trees of trees.py. Without a Python it returns the recorded
// losses of the default kind.
func fitTrees(python, kind string, tables []table) ([]outcome, error) {
	outcomes, args := make([]outcome, len(tables)), []string{"-", kind}
	for i, t := range tables {
		outcomes[i], args = outcome{t.trees, math.NaN(), math.NaN()}, append(args, t.train, t.test, t.target, t.task)
	}
	if python == "" {
		return outcomes, nil
	}
	cmd := exec.Command(python, args...)
	cmd.Stdin = bytes.NewReader(treesScript)
	text, err := output(cmd)
	lines := bytes.NewReader(text)
	for i := 0; i < len(outcomes) && err == nil; i++ {
		_, err = fmt.Fscanln(lines, &outcomes[i].loss, &outcomes[i].seconds, &outcomes[i].cpu)
	}
	return outcomes, err
}
