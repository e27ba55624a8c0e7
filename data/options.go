package data

import "github.com/descent/descent/internal/read"

// ReadOptions overrides the reader's guesses. The zero value guesses all.
// Each field is given with the flag of the descent command that sets it.
type ReadOptions struct {
	// Format (--format) is "csv", "tsv", "libsvm", "xlsx" or "parquet".
	Format string
	// Separator (--sep) is one ASCII character, or "comma", "semicolon", "tab",
	// "pipe" or "space". A space stands for any run of spaces and tabs.
	Separator string
	// Encoding (--encoding) is a name such as "utf-16le" or "windows-1251".
	Encoding string
	// Header (--header) and NoHeader (--no-header) say whether the first row
	// holds names. Without names, columns are c1, c2, ...
	Header, NoHeader bool
	// Skip (--skip) is the number of lines above the table. Zero guesses, and a
	// negative number means none.
	Skip int
	// NoQuotes (--no-quotes) makes the quote an ordinary character.
	NoQuotes bool
	// Decimal (--decimal) is the decimal mark: "." or "point", "," or "comma".
	Decimal string
	// NA (--na) adds to the words that mean a missing value. A number matches
	// in any spelling.
	NA []string
	// NotNA (--not-na) names usual words for a missing value, such as "NA", that
	// are values in the columns of text. A model remembers them as its levels.
	NotNA []string
	// KeepTotals (--keep-totals) takes as data the last rows of a file that hold
	// sums or means of the others. By default they are in the table and get
	// predictions, but are neither learned from nor scored.
	KeepTotals bool
	// Sheet (--sheet) is the name of a workbook's sheet, or its number from 1.
	Sheet string
	// UncomputedAsMissing (--uncomputed-as-missing) reads as missing a workbook's
	// formulas that have no stored value. By default they are an error.
	UncomputedAsMissing bool

	// Categorical (--categorical) names columns that hold codes, not numbers.
	Categorical []string
	// Ignore (--drop) names columns whose content is not kept.
	Ignore []string
	// Schema is that of the model which will encode the table. It settles the
	// header, the missing words and ambiguous numbers, however few the rows.
	Schema *Schema

	// Shard, from 0 to Shards-1, selects a share of the rows: whole files when
	// there are at least Shards of them, else a part of each. A share may be empty.
	Shard, Shards int

	Limits Limits
	// Threads (--threads) bounds the goroutines that read the table and later
	// work on it. Zero means every core. No result depends on it.
	Threads int
	// Progress, if set, is told the bytes of input consumed and their total,
	// which is zero when unknown. Calls do not overlap.
	Progress func(done, total int64)
}

// Limits bound what input can cost. Zero selects the default.
type Limits struct {
	// RecordBytes (--max-record-bytes) bounds a row, and so a field: 32 MiB.
	RecordBytes int
	// Columns (--max-columns) bounds the columns of a table: 250,000.
	Columns int
	// Index (--max-index) bounds a LIBSVM index: 2^28.
	Index int
	// Expansion (--max-expansion) bounds the ratio of decompressed to
	// compressed bytes, past the first 64 MiB: 200.
	Expansion int
	// Memory (--max-memory) bounds the bytes of a table: 80% of what is
	// available on Linux, and no bound elsewhere. Batches ignores it.
	Memory int64
}

func (o ReadOptions) inner() (read.Options, error) {
	opts := read.Options{
		Format: o.Format, Separator: o.Separator, Encoding: o.Encoding, Header: o.Header, NoHeader: o.NoHeader,
		Skip: o.Skip, NoQuotes: o.NoQuotes, Decimal: o.Decimal, NA: o.NA, Sheet: o.Sheet,
		NotNA: o.NotNA, KeepTotals: o.KeepTotals, UncomputedAsMissing: o.UncomputedAsMissing,
		Categorical: o.Categorical, Ignore: o.Ignore, Shard: o.Shard, Shards: o.Shards,
		Limits: read.Limits(o.Limits), Threads: o.Threads, Progress: o.Progress,
	}
	if o.Schema == nil {
		return opts, nil
	}
	if err := o.Schema.Validate(); err != nil {
		return opts, err
	}
	opts.Trained = o.Schema.inner().Trained()
	return opts, nil
}
