// Families times unpenalized fits of the Gamma, Tweedie, negative binomial, quantile
// and ordinal families beside R and scikit-learn. bench/README.md has the method.
package main

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/binary"
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/descent/descent/bench/internal/workload"
	"github.com/descent/descent/data"
	"github.com/descent/descent/train"
)

var (
	//go:embed peers.R
	peersR string
	//go:embed peers.py
	peersPython string

	rows   = flag.Int("rows", 200_000, "rows of the table")
	python = flag.String("python", "/usr/bin/python3", "the Python that has scikit-learn")
	alone  = flag.Bool("alone", false, "time no peers")
)

const columns, accuracy = 50, 1e-8

// attempt is one solver's answer: the intercept, the slopes and any extra parameters.
type attempt struct {
	solver     string
	seconds    float64
	parameters []float64
}

func main() {
	flag.Parse()
	x, err := features()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("| family | solver | whole call | fastest peer | its call | times as fast |\n|---|---|---|---|---|---|")
	for _, f := range families {
		if flag.NArg() == 0 || slices.Contains(flag.Args(), f.model.Name()) {
			if err := race(f, x); err != nil {
				log.Fatal(f.model.Name(), ": ", err)
			}
		}
	}
}

// features returns the correlated columns of the main benchmark.
func features() (*mat.Dense, error) {
	var text bytes.Buffer
	if err := (workload.Spec{Kind: workload.Dense, Rows: *rows, Columns: columns, Classes: 2, Seed: 1}).Write(&text); err != nil {
		return nil, err
	}
	x := mat.NewDense(*rows, columns, nil)
	for i, line := range strings.Fields(text.String())[1:] {
		values, err := parse(strings.Split(line, ",")[:columns])
		if err != nil {
			return nil, err
		}
		x.SetRow(i, values)
	}
	return x, nil
}

func parse(words []string) (values []float64, err error) {
	values = make([]float64, len(words))
	for i := 0; i < len(words) && err == nil; i++ {
		values[i], err = strconv.ParseFloat(words[i], 64)
	}
	return values, err
}

func scores(x *mat.Dense, slopes []float64) []float64 {
	var z mat.VecDense
	z.MulVec(x, mat.NewVecDense(columns, slopes))
	return z.RawVector().Data
}

func race(f family, x *mat.Dense) error {
	random, slopes := rand.New(rand.NewPCG(1, 19)), make([]float64, columns)
	for j := range slopes {
		slopes[j] = random.NormFloat64()
	}
	y := scores(x, slopes)
	floats.Scale(0.7/stat.StdDev(y, nil), y)
	for i, z := range y {
		y[i] = f.draw(z, random)
	}
	ours, solverSeconds, err := fit(f, x, y)
	if err != nil {
		return err
	}
	peers, err := askPeers(f, x, y)
	if err != nil {
		return err
	}
	objective := func(a attempt) (sum float64) {
		for i, z := range scores(x, a.parameters[1:1+columns]) {
			sum += f.loss(z+a.parameters[0], y[i], a.parameters[1+columns:])
		}
		return sum
	}
	least, fastest := objective(ours), attempt{solver: "none", seconds: math.Inf(1)}
	for _, peer := range peers {
		gap := objective(peer)/least - 1
		log.Printf("%s: %.3g s, gap %.1e", peer.solver, peer.seconds, gap)
		if gap < -accuracy {
			return fmt.Errorf("%s ends %.1e below descent", peer.solver, -gap)
		}
		if gap <= accuracy && peer.seconds < fastest.seconds {
			fastest = peer
		}
	}
	fmt.Printf("| %s | %.2g s | %.2g s | %s | %.2g s | %.1f |\n", f.model.Name(), solverSeconds, ours.seconds,
		strings.ReplaceAll(fastest.solver, ":", " "), fastest.seconds, fastest.seconds/ours.seconds)
	return nil
}

// fit returns the fastest of three calls, and the part of it that the solver took.
func fit(f family, x *mat.Dense, y []float64) (best attempt, solverSeconds float64, err error) {
	table, err := data.FromMatrixXY(nil, x, y)
	if err != nil {
		return best, 0, err
	}
	best.seconds = math.Inf(1)
	for range 3 {
		res, err := train.Fit(context.Background(), table, train.Config{Data: data.Spec{Target: "y"}, Model: f.model, L2: new(0.0)})
		if err != nil {
			return best, 0, err
		}
		if res.TotalTime.Seconds() < best.seconds {
			best, solverSeconds = attempt{seconds: res.TotalTime.Seconds(), parameters: res.Model.Intercept()}, res.FitTime.Seconds()
			for _, c := range res.Model.Coefficients() {
				best.parameters = append(best.parameters, c.Values...)
			}
			for _, extra := range res.Model.Extra() {
				best.parameters = append(best.parameters, extra.Value)
			}
		}
		log.Printf("descent: %s after %.1f passes of %s", res.Status, res.Passes, res.Choice)
	}
	return best, solverSeconds, nil
}

func askPeers(f family, x *mat.Dense, y []float64) (attempts []attempt, err error) {
	if *alone {
		return nil, nil
	}
	folder, err := os.MkdirTemp("", "families")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder)
	values, err := binary.Append(nil, binary.NativeEndian, slices.Concat(x.RawMatrix().Data, y))
	path := filepath.Join(folder, "rows")
	if err == nil {
		err = os.WriteFile(path, values, 0o600)
	}
	if err != nil {
		return nil, err
	}
	for program, script := range map[string]string{"Rscript": peersR, *python: peersPython} {
		command := exec.Command(program, "-", f.model.Name(), path, strconv.Itoa(*rows), strconv.Itoa(columns))
		command.Stdin, command.Stderr = strings.NewReader(script), os.Stderr
		// These would keep OpenBLAS from choosing its best kernel.
		command.Env = slices.DeleteFunc(os.Environ(), func(setting string) bool { return strings.HasPrefix(setting, "OPENBLAS_") })
		output, err := command.Output()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", program, err)
		}
		for line := range strings.Lines(string(output)) {
			words := strings.Fields(line)
			numbers, err := parse(words[1:])
			if err != nil {
				return nil, err
			}
			attempts = append(attempts, attempt{words[0], numbers[0], numbers[1:]})
		}
	}
	return attempts, nil
}
