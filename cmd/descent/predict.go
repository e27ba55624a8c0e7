package main

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/atomicfile"
	"github.com/descent/descent/train"
)

type predictCommand struct {
	applyFlags
	keep    []string
	out     string
	guard   cellGuard
	options train.PredictOptions
}

func newPredictCommand() *cobra.Command {
	var c predictCommand
	cmd := &cobra.Command{
		Use:   "predict MODEL FILE...",
		Short: "Predict each row of a file",
		Long: `Predict each row of a file.

The output is CSV with a row for each input row: the prediction, and for a
classifier the probability p_<class> of each class. Files of any size stream
through in a little memory.`,
		Example: `  descent predict model.json new-patients.csv --keep id > predictions.csv`,
		Args:    needs("a model file", "a data file"),
		RunE:    c.run,
	}
	addFlags(cmd, flagGroup{"Flags", func(set *pflag.FlagSet) {
		set.StringSliceVar(&c.keep, "keep", nil, "copy these `columns`, such as an identifier, in front of the prediction")
		set.StringVarP(&c.out, "out", "o", "", "write to this `file`, which is replaced only if all goes well")
		set.Float64Var(&c.options.Interval, "interval", 0, "add the columns lower and upper: a confidence interval for the mean at this `level`, such as 0.95")
		set.BoolVar(&c.guard.off, "no-escape", false, "write text as it is, even if a spreadsheet would run it as a formula")
		set.BoolVar(&c.options.Explain, "explain", false, "add each term's share of the score, in columns term_<term> that sum to it")
		c.add(set)
	}}, c.read.group())
	return cmd
}

func (c *predictCommand) run(cmd *cobra.Command, args []string) error {
	model, read, err := c.load(cmd, args[0])
	if err != nil {
		return err
	}
	if err := checkOutputs(args, c.out); err != nil {
		return err
	}
	read.Categorical = c.keep
	var notes data.Notes
	batches := data.Batches(cmd.Context(), args[1:], read)
	var inputErr error
	fill := func(w io.Writer) error {
		inputErr = c.stream(w, model, batches, &notes)
		return inputErr
	}
	if c.out == "" {
		c.guard.terminal = isTerminal(cmd.OutOrStdout())
		err = fill(cmd.OutOrStdout())
	} else {
		err = atomicfile.Write(c.out, fill)
	}
	if err == nil {
		warn(cmd, append(notes.Warnings(), c.guard.warnings()...)...)
	}
	return cmp.Or(inputErr, err)
}

// stream writes the predictions for each batch as it arrives.
func (c *predictCommand) stream(w io.Writer, model *train.Model, batches iter.Seq2[*data.Table, error], notes *data.Notes) error {
	out := &predictionWriter{Writer: bufio.NewWriterSize(w, 1<<16), keep: c.keep, guard: &c.guard}
	write := out.csv
	if c.json {
		write = out.json
	}
	classes := len(model.Schema().Classes)
	width := 3 + classes
	if c.options.Explain {
		width += (2 + model.Schema().NumTerms()) * max(1, classes) // no fewer than there will be
	}
	for batch, err := range batches {
		if err != nil {
			return err
		}
		for table := range inParts(batch, width) {
			predictions, kept, err := c.predict(model, table)
			if err != nil {
				return err
			}
			notes.Add(predictions.Notes)
			if err := cmp.Or(write(predictions, kept), out.Flush()); err != nil {
				return err
			}
		}
	}
	if c.json {
		fmt.Fprint(out, "\n]\n")
	}
	return out.Flush()
}

// inParts cuts a batch so that the predictions of each part, of so many values
// a row, take little memory.
func inParts(batch *data.Table, width int) iter.Seq[*data.Table] {
	const mostValues = 1 << 17
	size := mostValues/width + 1
	return func(yield func(*data.Table) bool) {
		if batch.Rows() <= size {
			yield(batch)
			return
		}
		rows := make([]int, 0, size)
		for row := range batch.Rows() {
			if rows = append(rows, row); len(rows) == size || row == batch.Rows()-1 {
				if !yield(batch.Select(rows)) {
					return
				}
				rows = rows[:0]
			}
		}
	}
}

// predict returns the predictions for a table, and the columns to put before them.
func (c *predictCommand) predict(model *train.Model, table *data.Table) (*train.Predictions, [][]string, error) {
	predictions, err := model.PredictWith(table, c.options)
	if err != nil {
		return nil, nil, err
	}
	noRows := *predictions
	noRows.Rows = nil
	names, kept := noRows.Records()[0], make([][]string, len(c.keep))
	for i, name := range c.keep {
		if slices.Contains(names, name) {
			return nil, nil, usagef("--keep would give the output two columns named %q", name)
		}
		if kept[i], err = table.Text(name); err != nil {
			return nil, nil, err
		}
		names = append(names, name)
	}
	return predictions, kept, nil
}
