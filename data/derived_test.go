package data

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/descent/descent/internal/terms"
)

// everyKind returns a table with a column for each kind of term.
func everyKind(rows int) string {
	r := rand.New(rand.NewPCG(13, 14))
	words := strings.Fields("red green blue cheap dear small large old new")
	return generate("x,n,k,when,size,note,y", rows, func(i int) string {
		x, when := fmt.Sprint(r.ExpFloat64()), time.Unix(1.6e9+3600*r.Int64N(20_000), 0).UTC().Format("02/01/2006 15:04")
		if i%9 == 4 {
			x = ""
		}
		note := fmt.Sprint(words[r.IntN(9)], " ", words[r.IntN(9)], " no.", i)
		return fmt.Sprintf("%s,%d,k%d,%s,%d %s,%s,%.3f", x, r.IntN(5), r.IntN(3), when, 1+r.IntN(900), []string{"g", "g", "kg"}[i%3], note, r.Float64())
	})
}

var derivedToRounding = cmp.Options{cmp.AllowUnexported(Derived{}), cmpopts.EquateApprox(1e-11, 1e-11)}

var derivedSpecs = []Spec{
	{Target: "y", Form: FormAdditive},
	{Target: "y", Form: FormNetwork, Missing: MissingDrop},
	{Target: "y", Text: []string{"note"}},
	{Formula: "y ~ n + poly(x, 3) + log(size):k + s(hour(when), k) + s(x, n)"},
}

func TestShardsLearnTheDerivedTermsOfTheWhole(t *testing.T) {
	for i, spec := range derivedSpecs {
		rows := 200
		if i == 0 {
			rows = 5000 // more distinct values than a histogram has buckets
		}
		paths := []string{writeFile(t, "a.csv", everyKind(rows))}
		table := must(ReadFile(paths[0]))(t)
		same(t, must(Learn(table, spec))(t), must(learnInShards(t, paths, spec, 3))(t), derivedToRounding)
	}
}

func TestCountsGiveTheDerivedTermsOfTheExpandedTable(t *testing.T) {
	lines := strings.Split(strings.TrimSpace(everyKind(60)), "\n")
	counted, expanded := lines[0]+",count\n", lines[0]+"\n"
	for i, line := range lines[1:] {
		times := []int{1, 1, 0, 1, 7}[i%5]
		counted, expanded = counted+fmt.Sprintln(line+",", times), expanded+strings.Repeat(line+"\n", times)
	}
	for _, spec := range derivedSpecs {
		want := learnText(t, expanded, spec)
		spec.Counts = "count"
		same(t, want.Derived, learnText(t, counted, spec).Derived, derivedToRounding)
	}
}

func TestDerivedTermsSurviveJSONAndEncodeRecordsAlike(t *testing.T) {
	table := readText(t, everyKind(80), ReadOptions{})
	for _, spec := range derivedSpecs {
		learned := must(Learn(table, spec))(t)
		whole, notes := encode(t, learned, table, EncodeOptions{})
		same(t, 0, len(notes.Unseen))
		var loaded Schema
		same(t, nil, json.Unmarshal(must(json.Marshal(learned))(t), &loaded))
		for i, cells := range cellsOf(table)[:10] {
			record := Record{Text: map[string]string{}}
			for column, name := range table.Names() {
				record.Text[name] = cells[column]
			}
			one, _, err := loaded.EncodeRecord(record, EncodeOptions{})
			same(t, nil, err)
			same(t, whole.Row(nil, i), one.Row(nil, 0))
		}
	}
}

func TestAdditiveModelIsWrittenAsItsFormula(t *testing.T) {
	table := readText(t, everyKind(200), ReadOptions{})
	schema := must(Learn(table, Spec{Target: "y", Form: FormAdditive, Categorical: []string{"n"}}))(t)
	same(t, "y ~ s(C(n)) + s(k) + s(x) + s(trend(when)) + s(hour(when)) + s(weekday(when)) + s(season(when)) + s(size) + s(words(note))", schema.Formula())
	sides := schema.inner().Sides()
	schema = schemas.Public(schema.inner().WithProducts(terms.Pair(sides[0].Coarsened(4), sides[2].Coarsened(6)), terms.Pair(sides[3], sides[6].Coarsened(3))))
	want, _ := encode(t, schema, table, EncodeOptions{})
	got, _ := encode(t, must(Learn(table, Spec{Formula: schema.Formula()}))(t), table, EncodeOptions{})
	same(t, true, slices.EqualFunc(rowsOf(want), rowsOf(got), slices.Equal))
}

func TestCurvesInterpolateAndStayFlatBeyondTheirKnots(t *testing.T) {
	schema := learnText(t, "x,at,y\n0,02:00,1\n1,08:00,2\n5,20:00,4\n,20:00,3\n", Spec{Target: "y", Form: FormAdditive})
	same(t, []string{"s(x=0)", "s(x=1)", "s(x=5)", "s(x=(missing))", "s(hour(at)=2)", "s(hour(at)=8)", "s(hour(at)=20)"}, termNames(schema))
	design, notes := encode(t, schema, readText(t, "x,at\n2,5:00\n-9,11:00 PM\n99,00:30\nNA,soon\n", ReadOptions{}), EncodeOptions{})
	same(t, [][]float64{
		{0, 0.75, 0.25, 0, 0.5, 0.5, 0},
		{1, 0, 0, 0, 0.5, 0, 0.5},
		{0, 0, 1, 0, 0.75, 0, 0.25},
		{0, 0, 0, 1, 0, 0.625, 0.375}, // the mean hour is 12.5
	}, rowsOf(design), toRounding)
	mentions(t, fmt.Sprint(notes.Warnings()), `"soon"`, "not a date or a time")
}

func TestOrderOfDayAndMonthComesFromTheWholeColumn(t *testing.T) {
	for _, c := range []struct {
		cells, order string
		days         float64 // from the first to the second, or 0 for an error
	}{
		{"01/02/2021 01/03/2021 13/03/2021", "", 28},
		{"01/02/2021 01/03/2021 03/13/2021", "dmy", 1},
		{"01.02.2021 01.03.2021", "", 28},
		{"01/02/2021 01/03/2021", "", 0},
		{"01/02/2021 01/03/2021", "mdy", 1},
		{"13/02/2021 02/13/2021", "", 0},
		{"20210201 20210301", "", 28},
	} {
		cells := strings.Fields(c.cells)
		table := readText(t, generate("date,y", len(cells), func(i int) string { return fmt.Sprint(cells[i], ",", i) }), ReadOptions{})
		schema, err := Learn(table, Spec{Formula: "y ~ date", DateOrder: c.order, NoStandardize: true})
		if c.days == 0 {
			failsWith(t, err, ErrValue, "Spec.DateOrder", "line")
			continue
		}
		design, _ := encode(t, must(schema, err)(t), table, EncodeOptions{})
		same(t, c.days, design.Row(nil, 1)[0]-design.Row(nil, 0)[0])
	}
}

func TestLaterDatesMayBeSpelledOtherwise(t *testing.T) {
	schema := learnText(t, "day,y\n1970-01-01,1\n1970-01-05,2\n", Spec{Formula: "y ~ day", NoStandardize: true})
	design, _ := encode(t, schema, readText(t, "day\n01/02/1970\n01/13/1970\n", ReadOptions{}), EncodeOptions{})
	same(t, [][]float64{{1}, {12}}, rowsOf(design))
	_, _, err := schema.EncodeRecord(Record{Text: map[string]string{"day": "01/02/1970"}}, EncodeOptions{})
	failsWith(t, err, ErrValue, "year first")
}

func TestUnitsAreConvertedToTheCommonest(t *testing.T) {
	for _, c := range []struct {
		usual, other string
		want         float64
	}{
		{"%d CC", "1.2 L", 1200}, {"%dh 30m", "45m", 0.75}, {"%d min", "1:02:30", 62.5}, {"%d km", "500 m", 0.5},
		{"%d Lakh", "1.2 Cr", 120}, {"%d,5 kg", "1.250 g", 1.25}, {"%d.5k", "950", 0.95}, {"%d kmpl", "7", 7}, {`%d ft`, `5'6"`, 5.5},
	} {
		records := [][]string{{"x", "y"}, {c.other, "1"}}
		for i := range 20 {
			records = append(records, []string{fmt.Sprintf(c.usual, i), fmt.Sprint(i)})
		}
		table := must(FromRecords(records))(t)
		design, notes := encode(t, must(Learn(table, Spec{Target: "y", Form: FormNetwork, NoStandardize: true}))(t), table, EncodeOptions{})
		same(t, []float64{c.want}, design.Row(nil, 0), toRounding)
		same(t, 0, len(notes.Unseen))
	}
}

func TestWordsAreWeighedByRarity(t *testing.T) {
	table := readText(t, "note,y\nBig cat,1\n\"big, big CAT\",2\nbig dog,3\n,4\n", ReadOptions{})
	schema := must(Learn(table, Spec{Target: "y", Text: []string{"note"}}))(t)
	same(t, []string{"note~big", "note~big cat", "note~cat"}, termNames(schema))
	big, cat := (1+math.Ln2)*(1+math.Log(5.0/4)), 1+math.Log(5.0/3)
	length := math.Sqrt(big*big+2*cat*cat) * schema.Terms()[0].Scale
	design, _ := encode(t, schema, table, EncodeOptions{})
	same(t, [][]float64{{big / length, cat / length, cat / length}, {0, 0, 0}}, [][]float64{design.Row(nil, 1), design.Row(nil, 3)}, toRounding)
}
