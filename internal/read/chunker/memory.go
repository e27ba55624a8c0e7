package chunker

import (
	"math"

	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

// FromMemory makes a table from rows in memory. Fill sets the cells of a row, and
// reports whether it is one.
func FromMemory(header []string, named bool, rows, headerLines int, fill func(b *Builder, row int) (bool, error)) (*table.Table, error) {
	if len(header) == 0 {
		return nil, fault.New(fault.ErrEmpty, "there are no columns")
	}
	names, warnings := table.HeaderNames(header)
	columns, err := table.NewColumns(names, named, false, table.ColumnOptions{})
	if err != nil {
		return nil, err
	}
	t := &table.Table{Warnings: warnings}
	t.Start(columns)
	b := Builder{Mark: '.', Missing: &table.MissingWords{}}
	for first, step := 0, table.ChunkValues/len(names)+1; first < rows; first += step {
		count := min(step, rows-first)
		b.Begin(fault.Place{Line: headerLines + first + 1}, count, len(names))
		for i := range count {
			if isRow, err := fill(&b, first+i); err != nil {
				return nil, fault.Place{Line: b.First.Line + i}.Wrap("", err)
			} else if isRow {
				b.EndRow(i)
			}
		}
		if c := b.Finish(); c.Rows > 0 {
			c.FindClues('.')
			t.Add(c)
		}
	}
	judge := table.MarkJudge{Parsed: '.', Uses: t.Marks, Trained: make([]byte, len(names))}
	judge.Settle(t.Chunks, b.Missing)
	return t, nil
}

// SetNumbers has fill write the current row, which is all numbers, in its place.
func (b *Builder) SetNumbers(fill func(cells []float64) error) error {
	cells, spellings := b.Cells[b.Rows*b.Width:][:b.Width], b.Spellings[b.Rows*b.Width:][:b.Width]
	if err := fill(cells); err != nil {
		return err
	}
	for column, value := range cells {
		if spellings[column] = number.Typed; !(math.Abs(value) <= math.MaxFloat64) {
			b.SetNumber(column, value)
		}
	}
	return nil
}
