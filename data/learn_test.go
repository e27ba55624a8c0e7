package data

import (
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"
)

const people = `age,city,one,y
1,b,7,no
NA,a,7,yes
5,,7,no
9,c,7,
`

func TestEncodingRules(t *testing.T) {
	sd := math.Sqrt(8.0 / 3) // of 1, 3 and 5
	for name, c := range map[string]struct {
		spec  Spec
		terms []string
		rows  [][]float64
	}{
		"default":      {Spec{}, []string{"age", "city=(missing)", "city=a", "city=b"}, [][]float64{{-2 / sd, 0, 0, 1}, {0, 0, 1, 0}, {2 / sd, 1, 0, 0}}},
		"raw":          {Spec{NoStandardize: true, DropFirstLevel: true}, []string{"age", "city=a", "city=b"}, [][]float64{{1, 0, 1}, {3, 1, 0}, {5, 0, 0}}},
		"named":        {Spec{Features: []string{" ONE", "age"}}, []string{"age", "one"}, [][]float64{{-2 / sd, 0}, {0, 0}, {2 / sd, 0}}},
		"no intercept": {Spec{NoIntercept: true, Drop: []string{"city"}}, []string{"age", "one"}, [][]float64{{1 / sd, 7}, {3 / sd, 7}, {5 / sd, 7}}},
		"first categorical keeps its levels": {
			Spec{NoIntercept: true, DropFirstLevel: true, Categorical: []string{"age"}, Drop: []string{"one"}},
			[]string{"age=(missing)", "age=1", "age=5", "city=a", "city=b"}, [][]float64{{0, 1, 0, 0, 1}, {1, 0, 0, 1, 0}, {0, 0, 1, 0, 0}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			c.spec.Target = "y"
			schema := learnText(t, people, c.spec)
			same(t, c.terms, termNames(schema))
			same(t, RowCounts{Read: 4, Used: 3, NoTarget: 1}, schema.Rows)
			for _, consume := range []bool{false, true} {
				design, _ := encode(t, schema, readText(t, people, ReadOptions{}), EncodeOptions{Labelled: true, Consume: consume})
				same(t, c.rows, rowsOf(design), toRounding)
				same(t, []float64{0, 1, 0}, design.Targets())
			}
		})
	}
}

func TestWeightsAndExposure(t *testing.T) {
	table := readText(t, "x,w,e,o,y\n9,1,0,0,5\n1,2,1,0.5,1\n5,0,1,0,2\n3,3,2,1,4\n", ReadOptions{})
	schema := must(Learn(table, Spec{Target: "y", Weights: "w", Exposure: "e", Offset: "o"}))(t)
	same(t, RowCounts{Read: 4, Used: 3, ZeroExposure: 1, ZeroWeight: 1}, schema.Rows)
	same(t, 2, schema.Features[0].Mean)
	design, notes := encode(t, schema, table, EncodeOptions{Labelled: true})
	same(t, []float64{2, 3}, design.Weights())
	same(t, []float64{0.5, 1 + math.Ln2}, design.Offsets(), toRounding)
	same(t, []int{1, 3}, []int{notes.TableRow(0), notes.TableRow(1)})
	design, _ = encode(t, schema, table, EncodeOptions{})
	same(t, []float64{math.Inf(-1), 0.5, 0, 1 + math.Ln2}, design.Offsets(), toRounding)
}

func TestMissingDropIgnoresColumnsLeftOut(t *testing.T) {
	const text = "x,blank,k,y\n1,,a,1\n,,b,2\n3,,,3\n5,,c,4\n"
	schema := learnText(t, text, Spec{Target: "y", Missing: MissingDrop, TargetKind: TargetNumber})
	same(t, RowCounts{Read: 4, Used: 2, MissingFeature: 2}, schema.Rows)
	design, _ := encode(t, schema, readText(t, text, ReadOptions{}), EncodeOptions{Labelled: true})
	same(t, [][]float64{{-1, 1, 0}, {1, 0, 1}}, rowsOf(design), toRounding)
	design, _ = encode(t, schema, readText(t, text, ReadOptions{}), EncodeOptions{})
	same(t, 4, design.Rows())
}

// generate returns a header and rows made by a function.
func generate(header string, rows int, row func(i int) string) string {
	var text strings.Builder
	text.WriteString(header + "\n")
	for i := range rows {
		text.WriteString(row(i) + "\n")
	}
	return text.String()
}

func TestColumnsLeftOut(t *testing.T) {
	text := generate(",userId,paid,group_id,price_id,note,day,stamp,month,same,none,y", 40, func(i int) string {
		return fmt.Sprintf("%d,u%d,%d,%d,%d.5,note %d,%d/3/2020,2020-03-01T10:%02d:00Z,%s,k,NA,%d",
			i, i, i, i%3, i, i, 1+i%2, i, []string{"jan", "Feb"}[i%2], i%2)
	})
	schema := learnText(t, text, Spec{Target: "y"})
	same(t, []LeftOut{{"(index)", Identifier}, {"userId", Identifier}, {"note", FreeText}, {"day", Date}, {"stamp", Date}, {"same", Constant}, {"none", Empty}}, schema.LeftOut)
	mentions(t, fmt.Sprint(schema.Warnings), "userId", "note", "Spec.Features")
	same(t, 42, learnText(t, text, Spec{Target: "y", Features: []string{"note", "day"}}).NumTerms())
}

func TestTargets(t *testing.T) {
	for _, c := range []struct {
		labels  string
		spec    Spec
		classes []string
		hint    string
	}{
		{labels: "10 9", classes: []string{"9", "10"}},
		{labels: "b B", classes: []string{"B", "b"}},
		{labels: "1.0 0 1", classes: []string{"0", "1"}},
		{labels: "no yes", spec: Spec{Positive: "No"}, classes: []string{"yes", "no"}},
		{labels: "10 9 x", classes: []string{"10", "9", "x"}},
		{labels: "10 9 -1", spec: Spec{TargetKind: TargetClasses}, classes: []string{"-1", "9", "10"}},
		{labels: "7 007 8", spec: Spec{Categorical: []string{"y"}}, classes: []string{"007", "7", "8"}},
		{labels: "0 1", spec: Spec{TargetKind: TargetNumber}, hint: "counts"},
		{labels: "1 2 3 1 2 3 1 2 3", hint: "classes"},
		{labels: "1 2 3.5"},
		{labels: "0 0 1 0 2 0 0 1 0 0", hint: "counts"},
		{labels: "120 135 150 180"},
		{labels: "120 135 150 180 160 990", hint: "positive"},
		{labels: "0 0 12.5 0 80", hint: "zeros-and-positive"},
		{labels: "0 0.25 1", hint: "proportions"},
		{labels: "low high mid", spec: Spec{Order: []string{"Low", "mid", "high", "top"}}, classes: []string{"low", "mid", "high"}},
	} {
		labels := strings.Fields(c.labels)
		c.spec.Target = "y"
		schema := learnText(t, generate("x,y", len(labels), func(i int) string { return fmt.Sprintf("%d,%s", i, labels[i]) }), c.spec)
		same(t, c.classes, schema.Classes)
		same(t, c.hint, schema.TargetHint)
	}
}

func TestLearnErrors(t *testing.T) {
	numbers := generate("x,y", 20, func(i int) string { return fmt.Sprintf("%d.5,%d", i, i%2) })
	for _, c := range []struct {
		text  string
		spec  Spec
		kind  error
		parts []string
	}{
		{numbers + "oops,1\nworse,0\n", Spec{}, ErrValue, []string{"in.csv, line 22", `column "x"`, `"oops"`, "ReadOptions.NA", "Spec.Categorical"}},
		{numbers + "1,oops\n", Spec{}, ErrValue, []string{"line 22", `column "y"`}},
		{numbers + "\"1,5\",1\n", Spec{}, ErrValue, []string{"line 22", "ReadOptions.Decimal"}},
		{"x,y\n1,0\n-Inf,1\n", Spec{}, ErrValue, []string{"line 3", "infinite"}},
		{"x,y\n1,0\n1e999,1\n", Spec{}, ErrValue, []string{"line 3", "infinite"}},
		{"x,y\n1.7e308,0\n-1.7e308,1\n", Spec{}, ErrValue, []string{"rescale"}},
		{"x,y\n1,a\n2,a\n", Spec{}, ErrTarget, []string{"one class"}},
		{"x,y\n1,a\n2,b\n", Spec{Positive: "c"}, ErrTarget, []string{"Spec.Positive", `"a", "b"`}},
		{"x,y\n1,a\n2,b\n", Spec{TargetKind: TargetNumber}, ErrValue, []string{"line 2"}},
		{"x,y\n1,a\n2,b\n3,c\n", Spec{Order: []string{"a", "c"}}, ErrTarget, []string{"Spec.Order", `"b"`}},
		{"x,n,y\n1,1,a\n2,1.5,b\n", Spec{Counts: "n"}, ErrValue, []string{"line 3", "Spec.Weights"}},
		{"x,y\n", Spec{}, ErrEmpty, nil},
		{"x,y\n1,\n", Spec{}, ErrEmpty, []string{"no target"}},
		{"x,y\n1,a\n1,b\n", Spec{}, ErrEmpty, []string{"constant"}},
		{"x,w,y\n1,1,a\n2,-1,b\n", Spec{Weights: "w"}, ErrValue, []string{"line 3", "negative"}},
		{"x,w,y\n1,1,a\n2,,b\n", Spec{Exposure: "w"}, ErrMissing, []string{"line 3"}},
		{people, Spec{Missing: MissingError}, ErrMissing, []string{"line 3", "Spec.Missing"}},
		{people, Spec{Missing: "guess"}, ErrOption, nil},
		{people, Spec{Drop: []string{"y"}}, ErrOption, []string{"Spec.Drop", "Spec.Target"}},
		{people, Spec{Features: []string{"citty"}}, ErrColumn, []string{`did you mean "city"`}},
		{"Ab,aB,y\n1,2,3\n", Spec{Drop: []string{"ab"}}, ErrColumn, []string{"could mean"}},
		{"1,2\n3,4\n", Spec{}, ErrColumn, []string{"c1 to c2", "ReadOptions.Header"}},
	} {
		c.spec.Target = "y"
		_, err := Learn(must(readPieces(t, c.text, ReadOptions{}, 16))(t), c.spec)
		failsWith(t, err, c.kind, c.parts...)
	}
}

func TestLearnWarnings(t *testing.T) {
	schema := learnText(t, "k,zip,price,part,most,y\nRed,00501,$1,5%,1,0\nred,10001,€2,7,2,1\nred,10002,$3,7,x,1\n", Spec{Target: "y"})
	mentions(t, fmt.Sprint(schema.Warnings), "only by case", "leading zeros", "mixes the signs", "percent sign", `"x" on line 4`)
	schema = learnText(t, "shop,date,y\na,44256,1\nb,44257,2\nTotal,,3\n", Spec{Target: "y"})
	mentions(t, fmt.Sprint(schema.Warnings), "may hold dates", "sums up")
}

func TestScalesAreAccurate(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct{ center, spread float64 }{{1e9, 1}, {1e15, 3}, {0, 1e200}, {0, 1e-200}} {
		values := make([]float64, 3000)
		text := generate("x,y", len(values), func(i int) string {
			values[i] = c.center + c.spread*r.NormFloat64()
			return fmt.Sprintf("%v,%d", values[i], i%2)
		})
		f := must(Learn(must(readPieces(t, text, ReadOptions{}, 1000))(t), Spec{Target: "y"}))(t).Features[0]
		mean, sd := exactMoments(values)
		if math.Abs(f.Mean-mean) > 1e-14*sd+2e-16*mean || math.Abs(f.Scale-sd) > 1e-13*sd {
			t.Errorf("got %v ± %v, want %v ± %v", f.Mean, f.Scale, mean, sd)
		}
	}
}

func exactMoments(values []float64) (mean, sd float64) {
	wide := func(v float64) *big.Float { return big.NewFloat(v).SetPrec(400) }
	sum, squares, count := wide(0), wide(0), wide(float64(len(values)))
	for _, v := range values {
		sum.Add(sum, wide(v))
		squares.Add(squares, wide(0).Mul(wide(v), wide(v)))
	}
	sum.Quo(sum, count)
	squares.Quo(squares, count).Sub(squares, wide(0).Mul(sum, sum))
	mean, _ = sum.Float64()
	sd, _ = squares.Sqrt(squares).Float64()
	return mean, sd
}

func TestSchemaSurvivesJSONAndCorruptionIsCaught(t *testing.T) {
	schema := learnText(t, people, Spec{Target: "y"})
	saved := string(must(json.Marshal(schema))(t))
	var loaded *Schema
	same(t, nil, json.Unmarshal([]byte(saved), &loaded))
	same(t, schema, loaded)
	for _, damage := range []func(*Schema){
		func(s *Schema) { *s = Schema{} },
		func(s *Schema) { s.Target = "age" },
		func(s *Schema) { s.Offset = "absent" },
		func(s *Schema) { s.Columns[2] = "age" },
		func(s *Schema) { s.Classes = []string{"no", "no"} },
		func(s *Schema) { s.ClassCounts = []int{1} },
		func(s *Schema) { s.Missing = "" },
		func(s *Schema) { s.Features = nil },
		func(s *Schema) { s.Indices = []int32{1} },
		func(s *Schema) { s.Features[0].Scale = 0 },
		func(s *Schema) { s.Features[0].Mean = math.NaN() },
		func(s *Schema) { s.Features[0].Kind = Date },
		func(s *Schema) { s.Features[1].Levels[0] = "z" },
	} {
		var s Schema
		same(t, nil, json.Unmarshal([]byte(saved), &s))
		damage(&s)
		_, _, err := s.Encode(readText(t, people, ReadOptions{}), EncodeOptions{})
		failsWith(t, err, ErrSchema)
	}
}
