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
// clock and by the processor. Estimate is the fit's own forecast of that loss, or 0.
type outcome struct{ loss, seconds, cpu, estimate float64 }

// metrics are those of the command's JSON from which a table's loss is read.
type metrics struct {
	R2      float64 `json:"r2"`
	LogLoss float64 `json:"log_loss"`
}

func (m metrics) loss(t table) float64 {
	if t.task == "regression" {
		return 1 - m.R2
	}
	return m.LogLoss
}

// contender is the command with the flags that choose a form.
type contender struct {
	binary, model string
	flags         []string
}

// fit times the whole process, so it includes starting and saving the model.
func (c contender) fit(t table, flags ...string) (outcome, error) {
	family := map[string]string{"regression": "linear", "binary": "logistic", "multiclass": "softmax"}[t.task]
	args := slices.Concat([]string{"train", t.train, "--target", t.target, "--model", family, "--out", c.model, "--json"}, c.flags, flags)
	training, began := exec.Command(c.binary, args...), time.Now()
	summary, err := output(training)
	if err != nil {
		return outcome{}, err
	}
	result := outcome{seconds: time.Since(began).Seconds(), cpu: (training.ProcessState.UserTime() + training.ProcessState.SystemTime()).Seconds()}
	evaluation, err := output(exec.Command(c.binary, "eval", c.model, t.test, "--json"))
	if err != nil {
		return outcome{}, err
	}
	var onTest metrics
	var fit struct {
		HeldOut *metrics `json:"held_out"`
	}
	if err := errors.Join(json.Unmarshal(evaluation, &onTest), json.Unmarshal(summary, &fit)); err != nil {
		return outcome{}, err
	}
	if result.loss = onTest.loss(t); fit.HeldOut != nil {
		result.estimate = fit.HeldOut.loss(t)
	}
	return result, nil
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
		outcomes[i], args = outcome{loss: t.trees, seconds: math.NaN(), cpu: math.NaN()}, append(args, t.train, t.test, t.target, t.task)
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
