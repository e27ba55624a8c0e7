package read

import (
	"cmp"
	"slices"
	"strings"

	"github.com/descent/descent/internal/container"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/guess"
	"github.com/descent/descent/internal/read/table"
)

// Options is data.ReadOptions, where each field is described.
type Options struct {
	Format, Separator, Encoding string
	Header, NoHeader            bool
	Skip                        int
	NoQuotes                    bool
	Decimal                     string
	NA, NotNA                   []string
	UncomputedAsMissing         bool
	KeepTotals                  bool
	Sheet                       string
	Categorical, Ignore         []string
	Shard, Shards               int
	Limits                      Limits
	Threads                     int
	Progress                    func(done, total int64)

	Trained   *table.Trained // of the model that will encode the table, if any
	PieceSize int            // bytes of text that make one chunk; zero means 1 MiB
}

// Limits is data.Limits, where each field is described.
type Limits struct {
	RecordBytes, Columns, Index, Expansion int
	Memory                                 int64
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

// settings are checked ReadOptions.
type settings struct {
	Options
	sep, mark byte // zero to guess
	missing   table.MissingWords
}

func newSettings(opts Options) (*settings, error) {
	s := &settings{Options: opts}
	s.PieceSize = cmp.Or(s.PieceSize, 1<<20)
	s.Limits = opts.Limits.withDefaults()
	s.Shards = cmp.Or(s.Shards, 1)
	switch l := s.Limits; {
	case min(l.RecordBytes, l.Columns, l.Index, l.Expansion) < 0 || l.Memory < 0:
		return nil, fault.New(fault.ErrOption, "a limit cannot be negative")
	case s.Shard < 0 || s.Shard >= s.Shards:
		return nil, fault.New(fault.ErrOption, "there is no shard %d of %d", s.Shard, s.Shards)
	case s.Header && s.NoHeader:
		return nil, fault.New(fault.ErrOption, "ReadOptions.Header and ReadOptions.NoHeader contradict each other")
	}
	if at := slices.IndexFunc(s.NotNA, func(word string) bool {
		return word == "" || !table.IsUsualMissing(word) || table.ContainsFold(s.NA, word)
	}); at >= 0 {
		return nil, fault.New(fault.ErrOption, "ReadOptions.NotNA takes words that are missing by default, such as NA and null, and are not in ReadOptions.NA; %s is not one", fault.Quote(s.NotNA[at]))
	}
	if s.Trained != nil {
		s.NA = slices.Concat(s.NA, s.Trained.NA)
	}
	s.missing = table.NewMissingWords(s.NA)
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
		return fault.New(fault.ErrOption, "ReadOptions.Format %s is not one of csv, tsv, libsvm, xlsx and parquet", fault.Quote(s.Format))
	}
	return nil
}

func (s *settings) checkSeparator() error {
	text := s.Separator
	if len(text) == 2 && text[1] == ' ' {
		text = text[:1]
	}
	s.sep = guess.SeparatorNames[strings.ToLower(text)]
	if len(text) == 1 && text[0] < 0x80 && !guess.IsAlphanumeric(text[0]) && !strings.ContainsAny(text, "\"\r\n\x00.+-") {
		s.sep = text[0]
	}
	if s.sep == 0 && text != "" && text != "auto" {
		return fault.New(fault.ErrOption, "ReadOptions.Separator %s is not comma, semicolon, tab, pipe, space or one punctuation mark that no number contains", fault.Quote(text))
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
		return fault.New(fault.ErrOption, "ReadOptions.Decimal %s is neither point nor comma", fault.Quote(s.Decimal))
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
		return fault.New(fault.ErrOption, `the encoding %s is not built in; import _ "github.com/descent/descent/data/charset"`, fault.Quote(s.Encoding))
	}
	return fault.New(fault.ErrOption, "ReadOptions.Encoding %s is unknown; examples are utf-8, utf-16le, windows-1252 and shift_jis", fault.Quote(s.Encoding))
}
