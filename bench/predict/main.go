// Predict measures package predict: the time and the allocations of one
// prediction from a struct of 30 columns, and the size of a program that uses it.
//
//	go run ./bench/predict
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/descent/descent/data"
	"github.com/descent/descent/predict"
	"github.com/descent/descent/train"
)

type numbers struct {
	A0, A1, A2, A3, A4, A5, A6, A7, A8, A9 float64
	B0, B1, B2, B3, B4, B5, B6, B7, B8, B9 float64
	C0, C1, C2, C3, C4, C5, C6, C7, C8, C9 float64
}

type mixed struct {
	A0, A1, A2, A3, A4, A5, A6, A7, A8, A9 float64
	B0, B1, B2, B3, B4, B5, B6, B7, B8, B9 float64
	C0, C1, C2, C3, C4                     int
	C5, C6, C7, C8, C9                     string
}

func main() {
	size := flag.Bool("size", true, "also build a program that predicts, and report its size")
	flag.Parse()
	fmt.Println("| row | median time | target | allocations | target |\n|---|---|---|---|---|")
	err := errors.Join(measure[numbers]("30 numbers"), measure[mixed]("25 numbers, 5 categories"))
	if err == nil && *size {
		err = reportSize()
	}
	if err != nil {
		log.Fatal(err)
	}
}

// measure times a logistic model on structs of one type, by value and by pointer.
func measure[Row any](name string) error {
	rows, records := randomRows[Row](1024)
	model, err := fit(records)
	if err != nil {
		return err
	}
	for _, pointer := range []bool{false, true} {
		pass := func() {
			for i := 0; i < len(rows) && err == nil; i++ {
				if pointer {
					_, err = model.Predict(&rows[i])
				} else {
					_, err = model.Predict(rows[i])
				}
			}
		}
		// Each pass is short enough for most to escape other programs' turns.
		times := make([]time.Duration, 301)
		for i := range times {
			start := time.Now()
			pass()
			times[i] = time.Since(start)
		}
		slices.Sort(times)
		label := name
		if pointer {
			label += ", by pointer"
		}
		fmt.Printf("| %s | %d ns | 500 ns | %.2f | 1 |\n", label, int(times[len(times)/2].Nanoseconds())/len(rows), testing.AllocsPerRun(10, pass)/float64(len(rows)))
	}
	return err
}

// randomRows returns structs, and the same rows as text with a header and a label.
func randomRows[Row any](count int) ([]Row, [][]string) {
	r, rows, header := rand.New(rand.NewPCG(1, 2)), make([]Row, count), []string{"y"}
	for field := range reflect.TypeFor[Row]().Fields() {
		header = append(header, field.Name)
	}
	records := [][]string{header}
	for i := range rows {
		record := []string{fmt.Sprint(r.IntN(2))}
		for _, field := range reflect.ValueOf(&rows[i]).Elem().Fields() {
			switch field.Kind() {
			case reflect.String:
				field.SetString([]string{"north", "south", "east", "west", "central", "overseas"}[r.IntN(6)])
			case reflect.Int:
				field.SetInt(r.Int64N(100))
			default:
				field.SetFloat(r.NormFloat64())
			}
			record = append(record, fmt.Sprint(field))
		}
		records = append(records, record)
	}
	return rows, records
}

func fit(records [][]string) (*predict.Model, error) {
	table, err := data.FromRecords(records)
	if err != nil {
		return nil, err
	}
	result, err := train.Fit(context.Background(), table, train.Config{Data: data.Spec{Target: "y"}})
	if err != nil {
		return nil, err
	}
	text, err := result.Model.MarshalJSON()
	model := new(predict.Model)
	return model, cmp.Or(err, model.UnmarshalJSON(text))
}

func reportSize() error {
	folder, err := os.MkdirTemp("", "descent-predict")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	program := filepath.Join(folder, "service")
	build := exec.Command("go", "build", "-ldflags", "-s -w", "-o", program, "github.com/descent/descent/bench/predict/service")
	if output, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, output)
	}
	info, err := os.Stat(program)
	if err == nil {
		fmt.Printf("\nA program that predicts is %.1f MB stripped; the target is 5 MB.\n", float64(info.Size())/1e6)
	}
	return err
}
