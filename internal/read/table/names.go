package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/unicode/norm"

	"github.com/descent/descent/internal/read/fault"
)

// The names of columns that a file does not name.
const (
	IndexName = "(index)" // of a first column that the header leaves unnamed
	LabelName = "label"   // of the one column of a LIBSVM file
)

var lineBreaks = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// Normalize returns the form in which names and levels are compared.
func Normalize(text string) string {
	text = Trim(text)
	if strings.IndexByte(text, '\r') >= 0 {
		text = lineBreaks.Replace(text)
	}
	return norm.NFC.String(text)
}

// Trim removes white space, visible or not, from both ends of text.
func Trim(text string) string {
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' })
}

func fold(name string) string {
	return strings.ToLower(strings.Join(strings.Fields(Normalize(name)), " "))
}

func positionalName(position int) string { return "c" + strconv.Itoa(position+1) }

// PositionalNames returns c1, c2 and so on.
func PositionalNames(width int) []string {
	names := make([]string, width)
	for i := range names {
		names[i] = positionalName(i)
	}
	return names
}

// HeaderNames makes a header's cells into distinct names.
func HeaderNames(cells []string) (names, warnings []string) {
	names = make([]string, len(cells))
	taken := make(map[string]bool, len(cells))
	for i, cell := range cells {
		names[i] = Normalize(cell)
		taken[names[i]] = true
	}
	uses := make(map[string]int, len(cells))
	var renamed []string
	for i, name := range names {
		switch {
		case name != "" && uses[name] == 0:
			uses[name] = 1
			continue
		case name != "":
		case i == 0:
			name = IndexName
		default:
			name = positionalName(i)
		}
		unique := name
		for taken[unique] {
			uses[name]++
			unique = name + "_" + strconv.Itoa(uses[name])
		}
		if names[i] != "" {
			renamed = append(renamed, unique)
		}
		names[i], taken[unique] = unique, true
	}
	if renamed != nil {
		warnings = []string{fmt.Sprintf("repeated column names were numbered: %s", fault.QuoteAll(renamed))}
	}
	return names, warnings
}

// NameIndex finds columns despite case and spacing.
type NameIndex struct {
	Names  []string
	Exact  map[string]int
	folded map[string][]int
}

// IndexNames returns the index of names, which it does not copy.
func IndexNames(names []string) *NameIndex {
	x := &NameIndex{Names: names, Exact: make(map[string]int, len(names))}
	for i, name := range names {
		x.Exact[name] = i
	}
	return x
}

// Matches returns the columns that a name could mean.
func (x *NameIndex) Matches(name string) []int {
	if i, ok := x.Exact[Normalize(name)]; ok {
		return []int{i}
	}
	if x.folded == nil {
		x.folded = make(map[string][]int, len(x.Names))
		for i, known := range x.Names {
			key := fold(known)
			x.folded[key] = append(x.folded[key], i)
		}
	}
	return x.folded[fold(name)]
}

// Has reports whether a name matches any column.
func (x *NameIndex) Has(name string) bool { return len(x.Matches(name)) > 0 }

// Find returns a column's position. The purpose, such as "for Spec.Target", goes
// into the error.
func (x *NameIndex) Find(name, purpose string) (int, error) {
	switch found := x.Matches(name); len(found) {
	case 0:
		return -1, fault.New(fault.ErrColumn, "no column %s %s; %s", fault.Quote(name), purpose, x.suggest(name))
	case 1:
		return found[0], nil
	default:
		return -1, fault.New(fault.ErrColumn, "the name %s %s could mean %s or %s; write it exactly",
			fault.Quote(name), purpose, fault.Quote(x.Names[found[0]]), fault.Quote(x.Names[found[1]]))
	}
}

// Flags returns, for each column, whether it is named.
func (x *NameIndex) Flags(names []string, purpose string) ([]bool, error) {
	named := make([]bool, len(x.Names))
	for _, name := range names {
		i, err := x.Find(name, purpose)
		if err != nil {
			return nil, err
		}
		named[i] = true
	}
	return named, nil
}

func (x *NameIndex) suggest(name string) string {
	const longest = 200
	if last := len(x.Names) - 1; last >= 0 && x.Names[0] == positionalName(0) && x.Names[last] == positionalName(last) {
		return fmt.Sprintf("no header was found, so the columns are c1 to c%d (ReadOptions.Header takes the first row as names)", last+1)
	}
	if slices.Contains(PositionalNames(len(x.Names)), name) {
		return fmt.Sprintf("the first row was taken as the names %s; if it is data, use ReadOptions.NoHeader", fault.QuoteAll(x.Names))
	}
	name = fold(name)
	nearest, least := "", max(2, utf8.RuneCountInString(name)/3)+1
	for _, known := range x.Names {
		if len(known) > longest || len(name) > longest {
			continue
		}
		if distance := levenshtein.ComputeDistance(name, fold(known)); distance < min(least, len(known)) {
			nearest, least = known, distance
		}
	}
	if nearest != "" {
		return "did you mean " + fault.Quote(nearest) + "?"
	}
	return "the columns are " + fault.QuoteAll(x.Names)
}

// MatchColumns returns the position of each name among the same names of
// another input.
func MatchColumns(names, others []string, other string) ([]int, error) {
	index, taken := IndexNames(others), make([]bool, len(others))
	position := make([]int, len(names))
	for i, name := range names {
		to, err := index.Find(name, "in "+other)
		if err != nil {
			return nil, err
		}
		if taken[to] {
			return nil, fault.New(fault.ErrColumn, "two columns match %s of %s", fault.Quote(others[to]), other)
		}
		position[i], taken[to] = to, true
	}
	if absent := slices.Index(taken, false); absent >= 0 {
		return nil, fault.New(fault.ErrColumn, "the column %s of %s is absent; all files need the same columns", fault.Quote(others[absent]), other)
	}
	return position, nil
}

// MatchesMost reports whether most of a row's cells, or most of the names, match.
func (x *NameIndex) MatchesMost(cells []string) bool {
	count := 0
	for _, cell := range cells {
		if x.Has(cell) {
			count++
		}
	}
	return count > 0 && (2*count > len(cells) || 2*count > len(x.Names))
}
