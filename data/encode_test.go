package data

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

func TestTheSchemaDecidesAtPrediction(t *testing.T) {
	training := readText(t, "x,code,flag,y\n1,007,true,a\n3,7,false,b\n-200,1.50,true,a\n", ReadOptions{NA: []string{"-200.0"}})
	schema := must(Learn(training, Spec{Target: "y", Categorical: []string{"code"}, NoStandardize: true}))(t)
	same(t, []string{"x", "code=007", "code=1.50", "code=7", "flag=false", "flag=true"}, termNames(schema))
	for text, want := range map[string][]float64{
		"FLAG;extra; code ;x\nTRUE;oops;007;2,5\n": {2.5, 1, 0, 0, 0, 1},
		"x,code,flag\n-200,7.0,false\n":            {2, 0, 0, 1, 1, 0},
		"x,code,flag\n?,07,maybe\n":                {2, 0, 0, 0, 0, 0},
		"x,code,flag\n0,1.5,true\n":                {0, 0, 0, 0, 0, 1},
		"4,1.50,true\n":                            {4, 0, 1, 0, 0, 1},
		"4,7,true,b\n":                             {4, 0, 0, 1, 0, 1},
	} {
		for _, opts := range []ReadOptions{{}, {Schema: schema}} {
			design, _ := encode(t, schema, readText(t, text, opts), EncodeOptions{})
			same(t, [][]float64{want}, rowsOf(design))
		}
	}
}

func TestTheSchemaSettlesWhatOneRowCannot(t *testing.T) {
	words := learnText(t, "k,m,y\nred,big,a\nblue,small,b\n", Spec{Target: "y"})
	same(t, 1, readText(t, "red,small\n", ReadOptions{Schema: words}).Rows())
	same(t, 0, readText(t, "m,k\n", ReadOptions{Schema: words}).Rows())

	numbered := must(Learn(readText(t, "5,3,y\n1,2,0\n2,9,1\n", ReadOptions{}), Spec{Target: "y"}))(t)
	same(t, []string{"3", "5"}, readText(t, "3,5\n1,2\n", ReadOptions{Schema: numbered}).Names())

	spaced := learnText(t, "home town,y\nNew York,a\nSan Jose,b\n", Spec{Target: "y"})
	same(t, [][]string{{"San Jose"}}, cellsOf(readText(t, "home town\nSan Jose\n", ReadOptions{Schema: spaced})))

	german := learnText(t, "x;y\n1.200,5;a\n3;b\n", Spec{Target: "y", NoStandardize: true})
	for text, want := range map[string]float64{"x;y\n1.500;a\n": 1500, "x,y\n1.500,a\n": 1.5} {
		design, _ := encode(t, german, readText(t, text, ReadOptions{Schema: german}), EncodeOptions{})
		same(t, []float64{want}, design.Row(nil, 0))
	}
}

func TestEncodeErrors(t *testing.T) {
	schema := learnText(t, people, Spec{Target: "y"})
	for _, c := range []struct {
		text  string
		opts  EncodeOptions
		kind  error
		parts []string
	}{
		{"age,cty\n1,a\n", EncodeOptions{}, ErrColumn, []string{"in.csv", `no column "city"`, `"cty"`}},
		{"age,city\n1,a\nold,b\n", EncodeOptions{}, ErrValue, []string{"line 3", `column "age"`}},
		{"age,city\n1,a\n2,z\n", EncodeOptions{RejectUnseen: true}, ErrLevel, []string{"line 3", `"z"`}},
		{"age,city\n1,a\n", EncodeOptions{Labelled: true}, ErrColumn, []string{`"y"`}},
		{"age,city,y\n1,a,no.\n2,b,yes.\n", EncodeOptions{Labelled: true}, ErrLevel, []string{"line 2", `"no.", "yes."`}},
		{"1,2,3,4,5,6\n1,2,3,4,5,6\n", EncodeOptions{}, ErrColumn, nil},
	} {
		_, _, err := schema.Encode(must(readPieces(t, c.text, ReadOptions{Schema: schema}, 4))(t), c.opts)
		failsWith(t, err, c.kind, c.parts...)
	}
	table := readText(t, people, ReadOptions{})
	encode(t, schema, table, EncodeOptions{Consume: true})
	_, _, err := schema.Encode(table, EncodeOptions{})
	failsWith(t, err, ErrEmpty, "consumed")
	_, line := table.Position(3)
	same(t, 5, line)
}

func TestNotesAddUp(t *testing.T) {
	schema := learnText(t, people, Spec{Target: "y"})
	var all Notes
	for range 2 {
		_, notes := encode(t, schema, readText(t, "age,city,y\n1,a,\n,z,no\n2,q,no\n", ReadOptions{}), EncodeOptions{Labelled: true})
		all.Add(notes)
	}
	same(t, map[string]int{"city": 4}, all.Unseen)
	same(t, map[string]int{"age": 2}, all.Imputed)
	same(t, 4, all.TableRow(2))
	mentions(t, fmt.Sprint(all.Warnings()), `"z"`, "4 rows", "2 missing numbers", "2 rows with no target")
}

func TestRecordsGiveTheSameBits(t *testing.T) {
	const text = "x,k,n,e,y\n0.1,a,1,2,1\n\"1,234.5\", b ,2,0.5,2\nNA,,1,3,4\n7e-1,a,3,1,8\n"
	table := readText(t, text, ReadOptions{})
	schema := must(Learn(table, Spec{Target: "y", Exposure: "e", Categorical: []string{"n"}, DropFirstLevel: true}))(t)
	whole, _ := encode(t, schema, table, EncodeOptions{})
	check := func(row int, r Record) {
		t.Helper()
		one, _, err := schema.EncodeRecord(r, EncodeOptions{})
		same(t, nil, err)
		same(t, whole.Row(nil, row), one.Row(nil, 0))
		same(t, whole.Offsets()[row:row+1], one.Offsets())
	}
	for row, cells := range cellsOf(table) {
		check(row, Record{Text: map[string]string{"x": cells[0], "K": cells[1], "n": cells[2], "e": cells[3]}})
	}
	check(2, Record{Text: map[string]string{"k": "?"}, Numbers: map[string]float64{"x": math.NaN(), "n": 1, "e": 3}})

	_, _, err := schema.EncodeRecord(Record{Text: map[string]string{"x": "1"}}, EncodeOptions{})
	failsWith(t, err, ErrColumn, `"k"`)
	_, _, err = schema.EncodeRecord(Record{Numbers: map[string]float64{"x": math.Inf(1)}}, EncodeOptions{})
	failsWith(t, err, ErrValue, "infinite")

	sparse := learnText(t, "1 2:1 5:1\n0 9:1\n", Spec{})
	one, notes, err := sparse.EncodeRecord(Record{Numbers: map[string]float64{"9": 3, "2": 4, "6": 1}}, EncodeOptions{})
	same(t, nil, err)
	same(t, []float64{4, 0, 3}, one.Row(nil, 0))
	same(t, 1, notes.UnseenIndices)
}

func TestLongLevelsStayApart(t *testing.T) {
	long := strings.Repeat("1234567890", 4)
	schema := learnText(t, "k,y\n"+long+"1,a\n"+long+"2,b\n"+long+"1,a\n", Spec{Target: "y", Categorical: []string{"k"}})
	same(t, []string{long + "1", long + "2"}, schema.Features[0].Levels)
}
