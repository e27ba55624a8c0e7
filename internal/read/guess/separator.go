package guess

import (
	"bytes"
	"strings"

	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/scan"
)

// SeparatorNames gives the separator for each word that users may write.
var SeparatorNames = map[string]byte{
	"comma": ',', "semicolon": ';', "tab": '\t', `\t`: '\t', "pipe": '|', "space": scan.Spaces, "whitespace": scan.Spaces,
}

// IsAlphanumeric reports whether c is an ASCII letter or digit, which cannot separate fields.
func IsAlphanumeric(c byte) bool { return c-'0' <= 9 || c|0x20-'a' < 26 }

// SeparatorName returns the word for a separator, or else the character.
func SeparatorName(sep byte) string {
	for _, name := range []string{"comma", "semicolon", "tab", "pipe", "space"} {
		if SeparatorNames[name] == sep {
			return name
		}
	}
	return string(rune(sep))
}

// SeparatorLine reads Excel's "sep=;" line.
func SeparatorLine(head []byte) (sep byte, size int) {
	line, _, _ := bytes.Cut(head, []byte{'\n'})
	text := bytes.Trim(line, "\"\r")
	if len(text) < 5 || !bytes.EqualFold(text[:4], []byte("sep=")) || IsAlphanumeric(text[4]) || len(bytes.Trim(text[4:], string(text[4:5])+" ")) > 0 {
		return 0, 0
	}
	return text[4], len(line) + 1
}

// numberShare returns the share of numbers among the cells below the first row of
// a width, less the share of rows that quoting breaks.
func numberShare(records []record, width int) float64 {
	var numbers, cells, broken float64
	first := true
	for _, r := range records {
		if r.broken && !r.comment {
			broken++
		}
		if len(r.cells) != width || r.comment {
			continue
		}
		if first {
			first = false
			continue
		}
		for _, cell := range r.cells {
			if _, ok := table.AnyNumber(cell); ok {
				numbers++
			}
			cells++
		}
	}
	return numbers/max(cells, 1) - broken/float64(len(records))
}

// guessSeparator picks the separator that gives the most rows of one width,
// and the most numbers. Earlier candidates win ties.
func (s *Sniffer) guessSeparator(head []byte) byte {
	var best byte
	bestScore := 0.0
	absent := []byte{} // from the first line
	for _, sep := range []byte{'\t', ';', '|', ',', scan.Spaces} {
		if bytes.IndexByte(head, sep) < 0 {
			absent = append(absent, sep)
			continue
		}
		records := s.split(head, sep)
		if len(records) == 0 {
			return sep
		}
		if len(records[0].cells) == 1 {
			absent = append(absent, sep)
		}
		width, share := usualWidth(records)
		numbers := numberShare(records, width)
		if width == 1 {
			// A short file's ragged rows are an error, not one column.
			if best == 0 && len(records[0].cells) > 1 && sep != scan.Spaces {
				best = sep
			}
			continue
		}
		if sep == scan.Spaces && !s.spacesSeparate(records, width, numbers, best != 0) {
			continue
		}
		if score := share + numbers/2; score > bestScore || best == 0 {
			best, bestScore = sep, score
		}
	}
	return s.orOneColumn(head, best, absent)
}

// spacesSeparate tells spaces between fields from those between words.
func (s *Sniffer) spacesSeparate(records []record, width int, numbers float64, hasOtherSeparator bool) bool {
	if s.Trained != nil && table.IndexNames(s.Trained.Columns).Has(strings.Join(records[0].cells, " ")) {
		return false
	}
	return numbers > 0.5 || !hasOtherSeparator && (len(records[0].cells) == width || numbers > 0 && width > 2)
}

// orOneColumn returns best, unless the file is a single column, in which commas
// can be decimal marks. Then it returns a separator that the file does not use.
func (s *Sniffer) orOneColumn(head []byte, best byte, absent []byte) byte {
	if best == 0 {
		return ','
	}
	if best == ',' && bytes.IndexByte(absent, ',') >= 0 && bytes.IndexByte(head, ';') < 0 {
		records := s.split(head, ';')
		if !records[0].comment && !records[0].broken && numberShare(records, 1) == 1 {
			return ';'
		}
	}
	return best
}
