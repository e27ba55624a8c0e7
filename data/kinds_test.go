package data

import (
	"fmt"
	"strings"
	"testing"
)

// cycle returns a table of x,v,y in which v repeats the given cells.
func cycle(sep string, rows int, cells ...string) string {
	return generate("x"+sep+"v"+sep+"y", rows, func(i int) string { return fmt.Sprint(i%7, sep, cells[i%len(cells)], sep, i%5) })
}

// gaps returns a table of x,v,y in which every fifth v is one of the words.
func gaps(words ...string) string {
	return generate("x,v,y", 100, func(i int) string {
		if i%5 == 4 {
			return fmt.Sprintf("%d,%s,%d", i%7, words[i/5%len(words)], i%3)
		}
		return fmt.Sprintf("%d,%d.5,%d", i%7, i, i%3)
	})
}

func TestDottedThousands(t *testing.T) {
	for _, text := range []string{cycle(";", 12, "10.570", "851", "-2.579"), cycle("\t", 12, "10.570 €", "851 €", "-2.579 €")} {
		_, err := Learn(readText(t, text, ReadOptions{}), Spec{Target: "y"})
		failsWith(t, err, ErrValue, "in.csv, line 2", "10.570", "ReadOptions.Decimal comma")
		for mark, mean := range map[string]float64{"comma": (10570 + 851 - 2579) / 3.0, "point": (10.57 + 851 - 2.579) / 3} {
			schema := must(Learn(readText(t, text, ReadOptions{Decimal: mark}), Spec{Target: "y"}))(t)
			same(t, mean, schema.Features[1].Mean, toRounding)
			same(t, nil, schema.Warnings)
			design, _ := encode(t, schema, readText(t, text, ReadOptions{Schema: schema}), EncodeOptions{})
			same(t, 0, design.Row(nil, 0)[1]+design.Row(nil, 1)[1]+design.Row(nil, 2)[1], toRounding)
		}
	}
	for text, warns := range map[string]bool{
		cycle(";", 12, "10.570", "2.579"):             true,
		cycle(",", 12, "10.570", "851") + "0.5,7,1\n": true,
		cycle(",", 12, "10.570", "12"):                true,
		cycle(",", 12, "10.570", "2.579"):             false,
		cycle(",", 12, "10.570", "0"):                 false,
		cycle(";", 12, "10.570", "851", "2.5"):        false,
		cycle(";", 12, "10.570", "851", "1200"):       false,
	} {
		same(t, warns, strings.Contains(fmt.Sprint(learnText(t, text, Spec{Target: "y"}).Warnings), "ReadOptions.Decimal"))
	}
}

func TestWordsAmongNumbers(t *testing.T) {
	for _, words := range [][]string{{"-"}, {"."}, {"<0.2", "<0.5", "n.d."}} {
		schema := learnText(t, gaps(words...), Spec{Target: "y"})
		mentions(t, fmt.Sprint(schema.Warnings), append(words, "line 6", "ReadOptions.NA")...)
		_, err := Learn(readText(t, gaps(words...), ReadOptions{}), Spec{Target: "v"})
		failsWith(t, err, ErrValue, append(words, "ReadOptions.NA")...)
		if strings.Contains(err.Error(), "Spec.") {
			t.Errorf("a target can be neither dropped nor categorical: %v", err)
		}
		f := must(Learn(readText(t, gaps(words...), ReadOptions{NA: words}), Spec{Target: "y"}))(t).Features[1]
		same(t, []float64{20, 49.5}, []float64{float64(f.Missing), f.Mean}, toRounding)
	}
}

func TestLevelsAndClasses(t *testing.T) {
	many := func(cells string, rare ...string) []string {
		return append(strings.Fields(strings.Repeat(cells+" ", 10)), rare...)
	}
	for _, c := range []struct {
		cells, want []string
		warning     string
	}{
		{many("0 1 2", "3+"), []string{"0", "1", "2", "3+"}, ""},
		{many("1 2 3", "<1", "4 or more"), []string{"1", "2", "3", "4 or more", "<1"}, ""},
		{[]string{"TRUE", "1", "FALSE", "0"}, []string{"FALSE", "TRUE"}, ""},
		{many("0 1", "true"), []string{"false", "true"}, ""},
		{[]string{"yes", "No", "no", "1.0"}, []string{"no", "yes"}, ""},
		{many("churn stay", "churn."), []string{"churn", "churn.", "stay"}, `"churn" and "churn."`},
		{many("churn stay", "ｓｔａｙ"), []string{"churn", "stay", "ｓｔａｙ"}, "width"},
		{many("churn stay", "chrun"), []string{"chrun", "churn", "stay"}, `misspelling of "churn"`},
	} {
		text := cycle(",", 2*len(c.cells), c.cells...)
		same(t, c.want, learnText(t, text, Spec{Target: "y"}).Features[1].Levels)
		schema := learnText(t, text, Spec{Target: "v"})
		same(t, c.want, schema.Classes)
		mentions(t, fmt.Sprint(schema.Warnings), c.warning)
		design, _ := encode(t, schema, readText(t, text, ReadOptions{}), EncodeOptions{Labelled: true})
		counts := make([]int, len(c.want))
		for _, class := range design.Targets() {
			counts[int(class)]++
		}
		same(t, schema.ClassCounts, counts)
	}
	same(t, nil, learnText(t, cycle(",", 31, many("type_a type_b A+", "type_c")...), Spec{Target: "v"}).Warnings)

	// A model that has the spellings as separate classes keeps them apart.
	text := cycle(",", 4, "TRUE", "1", "FALSE", "0")
	apart := learnText(t, text, Spec{Target: "v", Categorical: []string{"v"}})
	design, _ := encode(t, apart, readText(t, text, ReadOptions{Schema: apart}), EncodeOptions{Labelled: true})
	same(t, []float64{3, 1, 2, 0}, design.Targets())
}

func TestNAAsAValue(t *testing.T) {
	const text = "x,region,y\n1,NA,1\nNA,EU,2\n3,AS,3\n4,NA,4\n5,,5\n"
	for _, target := range []string{"region", "y"} {
		mentions(t, fmt.Sprint(learnText(t, text, Spec{Target: target}).Warnings), `"NA" on line 2`, "ReadOptions.NotNA NA")
	}
	table := readText(t, text, ReadOptions{NotNA: []string{"NA"}})
	schema := must(Learn(table, Spec{Target: "region"}))(t)
	same(t, []string{"AS", "EU", "NA"}, schema.Classes)
	same(t, 1, schema.Features[0].Missing)
	design, _ := encode(t, schema, readText(t, text, ReadOptions{}), EncodeOptions{Labelled: true})
	same(t, []float64{2, 1, 0, 2}, design.Targets())

	schema = must(Learn(table, Spec{Target: "y", Features: []string{"region"}}))(t)
	design, _ = encode(t, schema, readText(t, text, ReadOptions{}), EncodeOptions{})
	same(t, [][]float64{{0, 0, 0, 1}, {1, 0, 0, 0}}, rowsOf(design)[3:])
	design, _, err := schema.EncodeRecord(Record{Text: map[string]string{"region": "NA"}}, EncodeOptions{})
	same(t, [][]float64{{0, 0, 0, 1}}, rowsOf(must(design, err)(t)))
}

func TestRepeatedIdentifiers(t *testing.T) {
	const rows = ",x,y\n0,1,2\n1,2,4\n0,3,5\n"
	mentions(t, fmt.Sprint(learnText(t, "user_id"+rows, Spec{Target: "y"}).Warnings), "user_id", "Spec.Drop")
	same(t, nil, learnText(t, "user_id"+rows, Spec{Target: "y", Drop: []string{"user_id"}}).Warnings)
	for _, name := range []string{"", "Unnamed: 0", "__index_level_1__"} {
		same(t, []string{"x"}, termNames(learnText(t, name+rows, Spec{Target: "y"})))
	}
}

func TestTextWithoutHeader(t *testing.T) {
	same(t, []string{"c1", "c2"}, readText(t, "ham\thello\nspam\twin\nham\tnoon\nham\tlunch\n", ReadOptions{}).Names())
	const twins = "ham\thello\nspam\twin\nham\thello\nspam\tprize\n"
	table := readText(t, twins, ReadOptions{})
	mentions(t, fmt.Sprint(table.Warnings()), "ReadOptions.NoHeader")
	_, err := Learn(table, Spec{Target: "c1"})
	failsWith(t, err, ErrColumn, "ReadOptions.NoHeader")
	same(t, 4, readText(t, twins, ReadOptions{NoHeader: true}).Rows())
}

func TestMultiLabelFilesAreNamed(t *testing.T) {
	for _, text := range []string{"-1,3 1:1.5 2:3\n1,3 1:2 2:4\n", " 1:2 3:4\n1 1:1\n2,4 2:1\n", "a,b 1:1 2:1\n"} {
		_, err := readPieces(t, text, ReadOptions{}, 64)
		failsWith(t, err, ErrFormat, "multi-label files are not supported")
	}
	same(t, false, readText(t, "Oslo,Monday 10:30\nRome,Friday 11:45\n", ReadOptions{}).Sparse())
}
