package data

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/unicode/norm"
)

const (
	indexName = "(index)" // of a first column that the header leaves unnamed
	labelName = "label"   // of the one column of a LIBSVM file
)

var lineBreaks = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// normalize returns the form in which names and levels are compared.
func normalize(text string) string {
	text = trim(text)
	if strings.IndexByte(text, '\r') >= 0 {
		text = lineBreaks.Replace(text)
	}
	return norm.NFC.String(text)
}

func trim(text string) string {
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' })
}

func fold(name string) string {
	return strings.ToLower(strings.Join(strings.Fields(normalize(name)), " "))
}

func positionalName(position int) string { return "c" + strconv.Itoa(position+1) }

func positionalNames(width int) []string {
	names := make([]string, width)
	for i := range names {
		names[i] = positionalName(i)
	}
	return names
}

// headerNames makes a header's cells into distinct names.
func headerNames(cells []string) (names, warnings []string) {
	names = make([]string, len(cells))
	taken := make(map[string]bool, len(cells))
	for i, cell := range cells {
		names[i] = normalize(cell)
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
			name = indexName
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
		warnings = []string{fmt.Sprintf("repeated column names were numbered: %s", quoteAll(renamed))}
	}
	return names, warnings
}

// nameIndex finds columns despite case and spacing.
type nameIndex struct {
	names  []string
	exact  map[string]int
	folded map[string][]int
}

func indexNames(names []string) *nameIndex {
	x := &nameIndex{names: names, exact: make(map[string]int, len(names))}
	for i, name := range names {
		x.exact[name] = i
	}
	return x
}

// matches returns the columns that a name could mean.
func (x *nameIndex) matches(name string) []int {
	if i, ok := x.exact[normalize(name)]; ok {
		return []int{i}
	}
	if x.folded == nil {
		x.folded = make(map[string][]int, len(x.names))
		for i, known := range x.names {
			key := fold(known)
			x.folded[key] = append(x.folded[key], i)
		}
	}
	return x.folded[fold(name)]
}

func (x *nameIndex) has(name string) bool { return len(x.matches(name)) > 0 }

// find returns a column's position. The purpose, such as "for --target", goes
// into the error.
func (x *nameIndex) find(name, purpose string) (int, error) {
	switch found := x.matches(name); len(found) {
	case 0:
		return -1, fail(ErrColumn, "no column %s %s; %s", quote(name), purpose, x.suggest(name))
	case 1:
		return found[0], nil
	default:
		return -1, fail(ErrColumn, "the name %s %s could mean %s or %s; write it exactly",
			quote(name), purpose, quote(x.names[found[0]]), quote(x.names[found[1]]))
	}
}

// flags returns, for each column, whether it is named.
func (x *nameIndex) flags(names []string, purpose string) ([]bool, error) {
	named := make([]bool, len(x.names))
	for _, name := range names {
		i, err := x.find(name, purpose)
		if err != nil {
			return nil, err
		}
		named[i] = true
	}
	return named, nil
}

func (x *nameIndex) suggest(name string) string {
	const longest = 200
	if last := len(x.names) - 1; last >= 0 && x.names[0] == positionalName(0) && x.names[last] == positionalName(last) {
		return fmt.Sprintf("no header was found, so the columns are c1 to c%d (--header takes the first row as names)", last+1)
	}
	name = fold(name)
	nearest, least := "", max(2, utf8.RuneCountInString(name)/3)+1
	for _, known := range x.names {
		if len(known) > longest || len(name) > longest {
			continue
		}
		if distance := levenshtein.ComputeDistance(name, fold(known)); distance < min(least, len(known)) {
			nearest, least = known, distance
		}
	}
	if nearest != "" {
		return "did you mean " + quote(nearest) + "?"
	}
	return "the columns are " + quoteAll(x.names)
}
