package data

import (
	"cmp"
	"slices"
	"strings"

	"github.com/descent/descent/internal/scan"

	"github.com/descent/descent/internal/container"
)

// ReadOptions overrides the reader's guesses. The zero value guesses all.
// Messages name an option by the command-line flag given here.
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
	// Sheet (--sheet) is the name of a workbook's sheet, or its number from 1.
	Sheet string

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

func (l Limits) withDefaults() Limits {
	l.RecordBytes = min(cmp.Or(l.RecordBytes, 32<<20), 1<<30)
	l.Columns = cmp.Or(l.Columns, 250_000)
	l.Index = min(cmp.Or(l.Index, 1<<28), 1<<31-2)
	l.Expansion = cmp.Or(l.Expansion, 200)
	return l
}

const (
	formatCSV     = "csv"
	formatLIBSVM  = "libsvm"
	formatXLSX    = "xlsx"
	formatParquet = "parquet"
)

var separatorNames = map[string]byte{
	"comma": ',', "semicolon": ';', "tab": '\t', `\t`: '\t', "pipe": '|', "space": scan.Spaces, "whitespace": scan.Spaces,
}

// settings are checked ReadOptions.
type settings struct {
	ReadOptions
	sep, mark byte // zero to guess
	missing   missingWords
	pieceSize int
}

func newSettings(opts ReadOptions) (*settings, error) {
	s := &settings{ReadOptions: opts, pieceSize: 1 << 20}
	s.Limits = opts.Limits.withDefaults()
	s.Shards = cmp.Or(s.Shards, 1)
	switch l := s.Limits; {
	case min(l.RecordBytes, l.Columns, l.Index, l.Expansion) < 0 || l.Memory < 0:
		return nil, fail(ErrOption, "a limit cannot be negative")
	case s.Shard < 0 || s.Shard >= s.Shards:
		return nil, fail(ErrOption, "there is no shard %d of %d", s.Shard, s.Shards)
	case s.Header && s.NoHeader:
		return nil, fail(ErrOption, "--header and --no-header contradict each other")
	}
	if s.Schema != nil {
		if err := s.Schema.Validate(); err != nil {
			return nil, err
		}
		s.NA = slices.Concat(s.NA, s.Schema.NA)
	}
	s.missing = newMissingWords(s.NA)
	for _, check := range []func() error{s.checkSeparator, s.checkFormat, s.checkDecimal, s.checkEncoding} {
		if err := check(); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *settings) checkFormat() error {
	switch s.Format = strings.ToLower(s.Format); s.Format {
	case "auto":
		s.Format = ""
	case "tsv":
		s.Format, s.sep = formatCSV, cmp.Or(s.sep, '\t')
	case "svmlight":
		s.Format = formatLIBSVM
	case "", formatCSV, formatLIBSVM, formatXLSX, formatParquet:
	default:
		return fail(ErrOption, "--format %s is not one of csv, tsv, libsvm, xlsx and parquet", quote(s.Format))
	}
	return nil
}

func (s *settings) checkSeparator() error {
	text := s.Separator
	if len(text) == 2 && text[1] == ' ' {
		text = text[:1]
	}
	s.sep = separatorNames[strings.ToLower(text)]
	if len(text) == 1 && text[0] < 0x80 && !isAlphanumeric(text[0]) && !strings.ContainsAny(text, "\"\r\n\x00.+-") {
		s.sep = text[0]
	}
	if s.sep == 0 && text != "" && text != "auto" {
		return fail(ErrOption, "--sep %s is not comma, semicolon, tab, pipe, space or one punctuation mark that no number contains", quote(text))
	}
	return nil
}

func (s *settings) checkDecimal() error {
	switch strings.ToLower(s.Decimal) {
	case "", "auto":
	case ".", "point", "dot":
		s.mark = '.'
	case ",", "comma":
		s.mark = ','
	default:
		return fail(ErrOption, "--decimal %s is neither point nor comma", quote(s.Decimal))
	}
	return nil
}

func (s *settings) checkEncoding() error {
	if s.Encoding = strings.ToLower(s.Encoding); s.Encoding == "auto" {
		s.Encoding = ""
	}
	if s.Encoding == "" || findEncoding(s.Encoding) != nil {
		return nil
	}
	if container.Charset == nil {
		return fail(ErrOption, `the encoding %s is not built in; import _ "github.com/descent/descent/data/charset"`, quote(s.Encoding))
	}
	return fail(ErrOption, "--encoding %s is unknown; examples are utf-8, utf-16le, windows-1252 and shift_jis", quote(s.Encoding))
}

func isAlphanumeric(c byte) bool { return c-'0' <= 9 || c|0x20-'a' < 26 }
