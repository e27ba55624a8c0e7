package main

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/descent/descent/data"
	"github.com/descent/descent/train"
)

type inspectCommand struct {
	read readFlags
	json bool
}

func newInspectCommand() *cobra.Command {
	var c inspectCommand
	cmd := &cobra.Command{
		Use:   "inspect FILE...|MODEL",
		Short: "Show how a file is read, or what a model holds",
		Example: `  descent inspect patients.csv
  descent inspect model.json`,
		Args: needs("a data file or a model file"),
		RunE: c.run,
	}
	addFlags(cmd, flagGroup{"Flags", func(set *pflag.FlagSet) {
		set.BoolVar(&c.json, "json", false, "print JSON")
		set.StringSliceVar(&c.read.Categorical, "categorical", nil, "treat these `columns` as codes, not numbers")
	}}, c.read.group())
	return cmd
}

func (c *inspectCommand) run(cmd *cobra.Command, paths []string) error {
	read, err := c.read.options()
	if err != nil {
		return err
	}
	// Only a regular file can be looked at twice.
	if info, err := os.Stat(paths[0]); len(paths) == 1 && err == nil && info.Mode().IsRegular() {
		model, err := train.Load(paths[0])
		if err == nil {
			return c.showModel(cmd, model)
		}
		if !errors.Is(err, train.ErrNotModel) || strings.HasSuffix(paths[0], ".json") {
			return err
		}
	}
	table, err := data.ReadFiles(cmd.Context(), paths, read)
	if err != nil {
		return err
	}
	description, err := table.Describe()
	if err != nil {
		return err
	}
	warn(cmd, description.Warnings...)
	description.Warnings = allWithFlags(description.Warnings)
	for i, column := range description.Columns {
		description.Columns[i].Problem = withFlags(column.Problem)
	}
	if c.json {
		return writeJSON(cmd.OutOrStdout(), description)
	}
	p := newPage()
	p.description(description)
	return p.writeTo(cmd.OutOrStdout())
}

func (c *inspectCommand) showModel(cmd *cobra.Command, model *train.Model) error {
	if c.json {
		return writeJSON(cmd.OutOrStdout(), struct {
			modelJSON
			Schema *data.Schema `json:"schema"`
		}{newModelJSON(model), model.Schema()})
	}
	p, info := newPage(), model.Info()
	p.model(model, 0)
	p.row("Stopped", fmt.Sprintf("%s after %s", info.Status, count(info.Iterations, "iteration")))
	if columns := model.Schema().Needs(); len(columns) > 0 {
		p.row("Needs", strings.Join(columns, ", "))
	}
	if schema := model.Schema(); model.Intercept() != nil && hasOwnPenalties(schema) {
		p.row("Formula", schema.Formula()) // the heights of its knots, which --json lists, would say little
	} else {
		p.coefficients(model, 200)
	}
	return p.writeTo(cmd.OutOrStdout())
}

func (p *page) description(d *data.Description) {
	for _, file := range d.Files {
		p.row("File", fmt.Sprintf("%s: %s", file.Name, count(file.Rows, "row")))
		header := "none (--header)"
		if file.Header {
			header = "yes (--no-header)"
		}
		for _, guess := range [][3]string{
			{"Format", strings.TrimSuffix(file.Format+", "+file.Compression, ", "), " (--format)"},
			{"Sheet", file.Sheet, " (--sheet)"}, {"Encoding", file.Encoding, " (--encoding)"},
			{"Separator", file.Separator, " (--sep)"}, {"Decimal mark", file.Decimal, " (--decimal)"},
			{"Lines skipped", strconv.Itoa(file.SkippedLines), " (--skip)"}, {"Header", header},
		} {
			if guess[1] != "" {
				p.row(guess[0], guess[1]+guess[2])
			}
		}
		p.row()
	}
	if d.Sparse != nil {
		p.row("Features", fmt.Sprintf("%d distinct indices up to %d, with %d entries", d.Sparse.Indices, d.Sparse.MaxIndex, d.Sparse.Entries))
		p.row()
	}
	p.row("column", "type", "missing", "distinct", "values")
	for _, column := range d.Columns {
		distinct := "many"
		if column.Distinct >= 0 {
			distinct = strconv.Itoa(column.Distinct)
		}
		p.row(column.Name, string(column.Kind), strconv.Itoa(column.Missing), distinct, describeValues(column))
	}
	for _, column := range d.Columns {
		if column.Problem != "" {
			p.heading("problem: " + column.Problem)
		}
	}
}

func describeValues(column data.ColumnInfo) string {
	if n := column.Numbers; n != nil && column.Kind == data.Numeric {
		return fmt.Sprintf("%s to %s, mean %s", short(n.Min), short(n.Max), short(n.Mean))
	}
	const widest = 60
	text := []rune(strings.Join(column.Examples, ", "))
	if len(text) > widest {
		return string(text[:widest-1]) + "…"
	}
	return string(text)
}
