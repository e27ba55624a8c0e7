package workload

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
)

// revision is part of a cached file's path. Raise it when the data change.
const revision = 1

// File returns the path of the data, which it generates unless the cache holds
// them. The file has a folder to itself, for whatever is derived from it.
func (s Spec) File(cache string) (string, error) {
	name := "data.csv"
	if s.Kind == Sparse {
		name = "data.svm"
	}
	folder := filepath.Join(cache, fmt.Sprintf("%s-%d-seed%d-r%d", s.Name(), s.Rows, s.Seed, revision))
	path := filepath.Join(folder, name)
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return "", err
	}
	partial, err := os.Create(path + ".partial")
	if err != nil {
		return "", err
	}
	// Sync, or the write-back would compete with the first timings.
	if err := errors.Join(s.Write(partial), partial.Sync(), partial.Close()); err != nil {
		return "", errors.Join(err, os.Remove(partial.Name()))
	}
	return path, os.Rename(partial.Name(), path)
}

// Write writes the data. A CSV file has the numbers x1, x2, ..., the
// categoricals g1, g2, ... and the target y.
func (s Spec) Write(w io.Writer) error {
	out := bufio.NewWriterSize(w, 1<<20) // keeps its first error for Flush
	format := s.appendCSV
	if s.Kind == Sparse {
		format = appendLIBSVM
	} else {
		_, _ = out.WriteString(s.header())
	}
	design := s.stream(designStream)
	next := s.features(design)
	labeller, changeUnits := s.newLabeller(design, next), s.units()
	passes := 1
	if s.Variant == Sorted {
		passes = s.Classes
	}
	for pass := range passes {
		rows, labels, r := s.stream(rowStream), s.stream(labelStream), new(row)
		for range s.Rows {
			next(rows, r)
			if label := labeller.draw(labels, r); passes == 1 || label == pass {
				changeUnits(r)
				_, _ = out.Write(format(out.AvailableBuffer(), r, label))
			}
		}
	}
	return out.Flush()
}

// units returns the step that puts a row into the units of the file.
func (s Spec) units() func(*row) {
	if s.Variant != Unscaled {
		return func(*row) {}
	}
	random := s.stream(unitStream)
	unit, shift := make([]float64, s.Columns), make([]float64, s.Columns)
	for j := range unit {
		unit[j] = math.Pow(10, 5*random.Float64()-2)
		if s.Kind != Sparse {
			shift[j] = 5 * random.Float64()
		}
	}
	return func(r *row) {
		for k, j := range r.column {
			r.value[k] = unit[j] * (r.value[k] + shift[j])
		}
	}
}

func (s Spec) header() string {
	var line []byte
	for j := range s.Columns {
		line = fmt.Appendf(line, "x%d,", j+1)
	}
	for j := range s.Levels {
		line = fmt.Appendf(line, "g%d,", j+1)
	}
	return string(line) + "y\n"
}

func (s Spec) appendCSV(line []byte, r *row, label int) []byte {
	for _, x := range r.value[:s.Columns] {
		line = append(strconv.AppendFloat(line, x, 'f', 5, 64), ',')
	}
	first := s.Columns
	for k, levels := range s.Levels {
		line = fmt.Appendf(line, "v%d,", r.column[s.Columns+k]-first)
		first += levels
	}
	if s.Classes > 2 {
		line = append(line, 'c') // text, so that no reader takes it for a quantity
	}
	return append(strconv.AppendInt(line, int64(label), 10), '\n')
}

func appendLIBSVM(line []byte, r *row, label int) []byte {
	line = strconv.AppendInt(line, int64(label), 10)
	for k, j := range r.column {
		line = strconv.AppendInt(append(line, ' '), int64(j+1), 10)
		line = strconv.AppendFloat(append(line, ':'), r.value[k], 'f', 5, 64)
	}
	return append(line, '\n')
}
