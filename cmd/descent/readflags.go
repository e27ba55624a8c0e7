package main

import (
	"regexp"
	"runtime"

	"github.com/spf13/pflag"

	"github.com/descent/descent/data"
)

// readFlags override the reader's guesses.
type readFlags struct {
	data.ReadOptions
	set *pflag.FlagSet
}

func (f *readFlags) group() flagGroup {
	return flagGroup{"Reading (all guessed unless given; see descent inspect)", func(set *pflag.FlagSet) {
		f.set = set
		choiceVar(set, &f.Format, "format", "", "the file's format", "csv", "tsv", "libsvm", "xlsx", "parquet")
		set.StringVar(&f.Separator, "sep", "", "the separator: a `character`, or comma, semicolon, tab, pipe or space")
		set.StringVar(&f.Encoding, "encoding", "", "the text encoding's `name`, such as utf-16le or windows-1251")
		set.BoolVar(&f.Header, "header", false, "the first row holds the columns' names")
		set.BoolVar(&f.NoHeader, "no-header", false, "the first row holds data, and the columns are c1, c2, ...")
		set.IntVar(&f.Skip, "skip", 0, "`lines` above the table")
		set.BoolVar(&f.NoQuotes, "no-quotes", false, "treat quotes as ordinary characters")
		set.StringVar(&f.Decimal, "decimal", "", "the decimal `mark`: point or comma")
		set.StringSliceVar(&f.NA, "na", nil, "more `words` that mean a missing value")
		na := set.Lookup("na")
		na.Value = missingWords{na.Value, na.Value.(pflag.SliceValue)}
		na.DefValue = ""
		set.StringSliceVar(&f.NotNA, "not-na", nil, "`words` such as NA that are values, not missing, in columns of text")
		set.BoolVar(&f.KeepTotals, "keep-totals", false, "fit the last rows even if they are totals or averages of the others")
		set.StringVar(&f.Sheet, "sheet", "", "a workbook's sheet, by `name` or number")
		set.BoolVar(&f.UncomputedAsMissing, "uncomputed-as-missing", false, "read a workbook's formulas that have no stored value as missing")
		set.IntVar(&f.Threads, "threads", 0, "`cores` to use (default all); no result depends on it")
		set.Var((*byteSize)(&f.Limits.Memory), "max-memory", "the most memory for the data, such as 2GB")
		set.IntVar(&f.Limits.RecordBytes, "max-record-bytes", 0, "raise the limit on a row's `bytes`")
		set.IntVar(&f.Limits.Columns, "max-columns", 0, "raise the limit on `columns`")
		set.IntVar(&f.Limits.Index, "max-index", 0, "raise the limit on a LIBSVM `index`")
		set.IntVar(&f.Limits.Expansion, "max-expansion", 0, "raise the limit on the `ratio` by which a compressed file expands")
	}}
}

// options returns the reader's settings, and holds the process to --threads.
func (f *readFlags) options() (data.ReadOptions, error) {
	const mostThreads = 4096
	opts := f.ReadOptions
	if opts.Threads < 0 || opts.Threads > mostThreads || opts.Skip < 0 {
		return opts, usagef("--skip cannot be negative, and --threads must be between 0 and %d", mostThreads)
	}
	if f.set.Changed("skip") && opts.Skip == 0 {
		opts.Skip = -1
	}
	if opts.Threads > 0 {
		runtime.GOMAXPROCS(opts.Threads)
	}
	return opts, nil
}

// missingWords is a list with commas, in which a limit such as "<0,2" is one word.
// Split in two, it would make every 2 in the file missing.
type missingWords struct {
	pflag.Value
	pflag.SliceValue
}

func (m missingWords) Set(text string) error {
	if regexp.MustCompile(`^[<>≤≥]=? ?\d+,\d+$`).MatchString(text) {
		text = `"` + text + `"`
	}
	return m.Value.Set(text)
}
