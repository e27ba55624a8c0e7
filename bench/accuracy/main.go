// Command accuracy scores a form on real tables against boosted trees, and prints
// a Markdown table.
//
//	go run ./bench/accuracy [flags] FORM [flags of descent train]
//	go run ./bench/accuracy -python PYTHON xgboost
//
// A table's loss is the log loss or 1 − R² on its test file. A score is the
// geometric mean of that loss divided by the trees'. With -optimizers it instead
// compares optimizers that are given no rate with AdamW at the best of five.
package main

import (
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

func main() {
	log.SetFlags(0)
	dir := flag.String("data", "../shared/data/accuracy", "folder with tables.tsv and the tables")
	only := flag.String("tables", "", "a list of tables (default all that are scored)")
	most := flag.Int("rows", math.MaxInt, "leave out tables with more rows")
	binary := flag.String("descent", "", "the command to measure (default built from this module)")
	python := flag.String("python", "", "a Python with scikit-learn, to time the trees in this run (default their recorded losses, and no times)")
	optimizers := flag.Bool("optimizers", false, "compare optimizers in place of forms")
	flag.Parse()
	if flag.NArg() == 0 {
		log.Fatal("name a form, as in: go run ./bench/accuracy network")
	}
	tables, err := readTables(*dir)
	if err != nil {
		log.Fatal(err)
	}
	tables = slices.DeleteFunc(tables, func(t table) bool {
		return t.rows > *most || *only != "" && !slices.Contains(strings.Split(*only, ","), t.name)
	})
	if len(tables) == 0 {
		log.Fatal("no table is left to score")
	}
	if flag.Arg(0) == "xgboost" {
		if *python == "" {
			log.Fatal("xgboost needs -python")
		}
		fitAll := func(tables []table) ([]outcome, error) { return fitTrees(*python, "xgboost", tables) }
		if err := againstTrees(fitAll, tables, *python); err != nil {
			log.Fatal(err)
		}
		return
	}
	report := func(c contender) error { return againstTrees(c.fitAll, tables, *python) }
	if *optimizers {
		report = func(c contender) error { return againstAdamW(c, tables) }
	}
	if err := withContender(*binary, flag.Args(), report); err != nil {
		log.Fatal(err)
	}
}

func withContender(binary string, args []string, use func(contender) error) error {
	scratch, err := os.MkdirTemp("", "descent-accuracy")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	if binary == "" {
		binary = filepath.Join(scratch, "descent")
		if _, err := output(exec.Command("go", "build", "-o", binary, "github.com/descent/descent/cmd/descent")); err != nil {
			return err
		}
	}
	c := contender{binary: binary, model: filepath.Join(scratch, "model.json"), flags: args[1:]}
	if args[0] != "linear" {
		c.flags = append([]string{"--form"}, args...)
	}
	return use(c)
}

// geometricMean accumulates ratios.
type geometricMean struct{ logs, count float64 }

func (g *geometricMean) add(ratio float64) float64 {
	g.logs, g.count = g.logs+math.Log(ratio), g.count+1
	return ratio
}

func (g *geometricMean) value() float64 { return math.Exp(g.logs / g.count) }

func header(columns ...string) {
	fmt.Printf("| %s |\n|%s\n", strings.Join(columns, " | "), strings.Repeat("---|", len(columns)))
}

func againstTrees(fitAll func([]table) ([]outcome, error), tables []table, python string) error {
	trees, err := fitTrees(python, "default", tables)
	if err != nil {
		return err
	}
	outcomes, err := fitAll(tables)
	if err != nil {
		return err
	}
	header("table", "rows", "loss", "÷ trees", "÷ linear", "seconds", "÷ trees", "own estimate ÷ loss")
	var score, slowness, work, forecast geometricMean
	wins, worst := 0, 0.0
	for i, t := range tables {
		ours := outcomes[i]
		work.add(ours.cpu / trees[i].cpu)
		if worst = max(worst, ours.loss/t.linear); ours.loss < trees[i].loss {
			wins++
		}
		estimate := ""
		if ours.estimate > 0 {
			estimate = fmt.Sprintf("%.3f", forecast.add(ours.estimate/ours.loss))
		}
		fmt.Printf("| %s | %d | %.5g | %.3f | %.3f | %.2f | %.2f | %s |\n", t.name, t.rows, ours.loss, score.add(ours.loss/trees[i].loss),
			ours.loss/t.linear, ours.seconds, slowness.add(ours.seconds/trees[i].seconds), estimate)
	}
	fmt.Printf("\nScore %.3f, in %.2f times the trees' time and %.2f times their CPU time. Better than the trees on %d of %d tables, and at worst %.3f times the linear model's loss.\n",
		score.value(), slowness.value(), work.value(), wins, len(tables), worst)
	if forecast.count > 0 {
		fmt.Printf("The fits' own held-out estimates are %.3f times the losses on the test files.\n", forecast.value())
	}
	return nil
}

func againstAdamW(c contender, tables []table) error {
	names := []string{"adamw", "schedule-free", "prodigy", "muon"}
	header(append([]string{"table", "AdamW's best rate", "its loss"}, names...)...)
	means := make([]geometricMean, len(names))
	for _, t := range tables {
		best, bestRate := math.Inf(1), ""
		for _, rate := range []string{"0.0003", "0.001", "0.003", "0.01", "0.03"} {
			run, err := c.fit(t, "--optimizer", "adamw", "--lr", rate)
			if err != nil {
				return err
			}
			if run.loss < best {
				best, bestRate = run.loss, rate
			}
		}
		fmt.Printf("| %s | %s | %.5g |", t.name, bestRate, best)
		for i, name := range names {
			run, err := c.fit(t, "--optimizer", name)
			if err != nil {
				return err
			}
			fmt.Printf(" %.3f |", means[i].add(run.loss/best))
		}
		fmt.Println()
	}
	fmt.Print("| geometric mean | | |")
	for _, mean := range means {
		fmt.Printf(" %.3f |", mean.value())
	}
	fmt.Println()
	return nil
}
