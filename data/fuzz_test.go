package data

import (
	"encoding/csv"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/descent/descent/internal/read/table"
)

// agreesWithEncodingCSV compares the two readers on text that encoding/csv
// accepts, up to the documented differences: padding and blank rows.
func agreesWithEncodingCSV(t *testing.T, text string, pieceSize int) {
	const header = "a,b,c\n"
	records, err := csv.NewReader(strings.NewReader(header + text)).ReadAll()
	loneReturn := strings.Count(text, "\r") != strings.Count(text, "\r\n")
	if err != nil || loneReturn || !utf8.ValidString(text) || strings.ContainsAny(text, "\x00\x1a") || strings.Contains(text+"\n", header) {
		return
	}
	var want [][]string
	for _, cells := range records[1:] {
		for i := range cells {
			cells[i] = table.Trim(cells[i])
		}
		want = append(want, cells)
	}
	got := cellsOf(must(readPieces(t, header+text, ReadOptions{Separator: ",", Header: true, Skip: -1}, pieceSize))(t))
	for _, cells := range got {
		for i := range cells {
			cells[i] = strings.ReplaceAll(cells[i], "\r\n", "\n")
		}
	}
	isBlank := func(cells []string) bool { return strings.Join(cells, "") == "" }
	same(t, slices.DeleteFunc(want, isBlank), slices.DeleteFunc(got, isBlank))
}

func FuzzCSV(f *testing.F) {
	f.Add("1,2.50,x\r\n\"a\"\"b\",\"c\r\nd\",\"1,5\"\n\n,,\n007, 1e3 ,\"\"", uint16(7))
	f.Fuzz(func(t *testing.T, text string, pieceSize uint16) { agreesWithEncodingCSV(t, text, 1+int(pieceSize)) })
}

var fragments = []string{"1", "0", "23", "-", ".", ".5", ",", "\"", "\n", "\r\n", " ", "x", "é", "e+05", "NA", "456789012", ";", "\t", "#", ":"}

func randomText(r *rand.Rand, most int) string {
	var text strings.Builder
	for range r.IntN(most) {
		text.WriteString(fragments[r.IntN(1+r.IntN(len(fragments)))])
	}
	return text.String()
}

func TestRandomCSVAgreesWithEncodingCSV(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	for range 400 {
		records := make([][]string, r.IntN(20))
		for i := range records {
			records[i] = []string{randomText(r, 5), randomText(r, 5), randomText(r, 5)}
		}
		var text strings.Builder
		same(t, nil, csv.NewWriter(&text).WriteAll(records))
		agreesWithEncodingCSV(t, text.String(), 1+r.IntN(100))
	}
}

// survives checks that any input is either refused, or ends as finite numbers in
// the rows that the schema counted.
func survives(t *testing.T, text string, variant uint8) {
	table, err := readPieces(t, text, ReadOptions{}, 1+int(variant))
	if err != nil {
		return
	}
	must(table.Describe())(t)
	missing := []Missing{MissingImpute, MissingDrop, MissingError}[variant%3]
	schema, err := Learn(table, Spec{Target: table.Names()[len(table.Names())-1], Missing: missing, NoIntercept: variant&4 != 0, DropFirstLevel: variant&8 != 0})
	if err != nil {
		return
	}
	if again, err := readPieces(t, text, ReadOptions{Schema: schema}, 64); err == nil {
		_, _, _ = schema.Encode(again, EncodeOptions{})
	}
	design, notes, err := schema.Encode(table, EncodeOptions{Labelled: true, Consume: true})
	if err != nil || design.Rows() != schema.Rows.Used || len(notes.Unseen) > 0 {
		t.Fatalf("%q does not fit its own schema: %v, %+v", text, err, notes)
	}
	if slices.ContainsFunc(slices.Concat(rowsOf(design)...), math.IsNaN) {
		t.Fatalf("%q gives NaN", text)
	}
}

func FuzzAnyInput(f *testing.F) {
	for i, seed := range []string{people, "1 1:2 5:.5\n-1 qid:1 2:1e3 # x\n", "sep=;\nT\na;b;\n1,5;$2;\n1.000;3%;\n", "\xff\xfea\x00\t\x00b\x00", "# a b\r1 2\r3 4", gzipped(people)} {
		f.Add(seed, uint8(i))
	}
	f.Fuzz(survives)
}

func TestRandomInputSurvives(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	for i := range 1500 {
		survives(t, randomText(r, 40), uint8(i))
		survives(t, generate("a;b;y", r.IntN(8), func(int) string { return randomText(r, 3) + ";" + randomText(r, 3) + ";" + randomText(r, 3) }), uint8(i))
	}
}
