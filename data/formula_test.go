package data

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp/cmpopts"
)

func TestFormulasGiveTheModelMatrixOfR(t *testing.T) {
	table := must(ReadFile("testdata/formulas.csv"))(t)
	for line := range strings.Lines(string(must(os.ReadFile("testdata/formulas.txt"))(t))) {
		formula, numbers, _ := strings.Cut(line, " | ")
		t.Run(formula, func(t *testing.T) {
			var want []float64
			for _, text := range strings.Fields(numbers) {
				want = append(want, must(strconv.ParseFloat(text, 64))(t))
			}
			schema := must(Learn(table, Spec{Formula: formula, DropFirstLevel: true}))(t)
			design, _ := encode(t, schema, table, EncodeOptions{Labelled: true})
			got := make([]float64, design.Cols())
			for i, row := range rowsOf(design) {
				for j, term := range schema.Terms() {
					got[j] += (row[j]*term.Scale + term.Center) * math.Sin(float64(i+1))
				}
			}
			slices.Sort(got)
			same(t, want, got, cmpopts.EquateApprox(1e-9, 1e-9))
		})
	}
}

func TestFormulaSetsTargetAndOffsets(t *testing.T) {
	table := readText(t, "x,e,o,Y\n1,2,0.5,1\n2,4,0,100\n", ReadOptions{})
	schema := must(Learn(table, Spec{Formula: "log10(y) ~ . + offset(log(e)) + offset(o)"}))(t)
	design, _ := encode(t, schema, table, EncodeOptions{Labelled: true})
	same(t, []string{"x"}, termNames(schema))
	same(t, [][]float64{{0, 2}, {0.5 + math.Ln2, 2 * math.Ln2}}, [][]float64{design.Targets(), design.Offsets()}, toRounding)
	same(t, (*Derived)(nil), must(Learn(table, Spec{Target: "y", Formula: "~ x"}))(t).Derived)
}

func TestFormulaErrorsPointAtTheirPlace(t *testing.T) {
	table := must(ReadFile("testdata/formulas.csv"))(t)
	for formula, parts := range map[string][]string{
		"y ~ a + k2":                             {"character 9", `did you mean "k 2"`},
		"y ~ a +":                                {"at its end"},
		"y ~ a b":                                {"character 7", "backquotes"},
		"a + b":                                  {"y ~ a + b"},
		"y ~ (a + b":                             {"( at character 5"},
		"y ~ a + 2":                              {"character 9", "I()"},
		"y ~ log(g)":                             {"character 9", "not a column of numbers"},
		"y ~ lg(b)":                              {"character 5", "log10"},
		"y ~ hour(b)":                            {"dates"},
		"y ~ y + a":                              {"character 5", "Spec.Target"},
		"y ~ s(a):g":                             {"s(x, g)"},
		"y ~ s(a, bs = 'cr')":                    {"only k"},
		"y ~ poly(a, 99)":                        {"character 13", "1 to 8"},
		"y ~ poly(`k 2`, 3)":                     {"does not vary enough"},
		"y ~ C(g, base = 'z')":                   {"character 17", `"p", "q", "r"`},
		"y ~ a + offset(2 * b)":                  {"offset(column)"},
		"y ~ log(a - 1000)":                      {"formulas.csv, line 2", "log(a - 1000)"},
		"y ~ " + strings.Repeat("(", 60):         {"limit of 50"},
		"y ~ a" + strings.Repeat(" + a", 30_000): {"limit of 100000"},
		"y ~ (" + generate("a", 30, func(i int) string { return fmt.Sprintf("+ I(b + %d)", i) }) + ")^5": {"limit of 10000"},
	} {
		if _, err := Learn(table, Spec{Formula: formula}); err == nil {
			t.Errorf("%.40s was accepted", formula)
		} else {
			mentions(t, err.Error(), parts...)
		}
	}
}

// Whatever the text, a formula is refused or encodes its table to finite numbers.
func TestRandomFormulasSurvive(t *testing.T) {
	table := readText(t, everyKind(30), ReadOptions{})
	variables := strings.Fields("x n k when size note . 1 0 2 `x` 'a' y")
	joints := strings.Fields("+ + + - : * / ^ , ~ ,k= ,base= ) )+ ` \\ é")
	calls := strings.Fields("s( s( C( poly( log( I( hour( words( offset( c( ( -")
	r, accepted := rand.New(rand.NewPCG(11, 12)), 0
	for range 1500 {
		formula, open := "y ~ ", 0
		for left := r.IntN(4); left >= 0; left-- {
			for ; r.IntN(3) == 0; open++ {
				formula += calls[r.IntN(len(calls))]
			}
			if formula += variables[r.IntN(1+r.IntN(len(variables)))]; left > 0 {
				formula += joints[r.IntN(1+r.IntN(len(joints)))]
			}
		}
		formula += strings.Repeat(")", open)
		schema, err := Learn(table, Spec{Formula: formula, DropFirstLevel: r.IntN(2) == 0})
		if err != nil {
			continue
		}
		accepted++
		design, _ := encode(t, schema, table, EncodeOptions{Labelled: true})
		if row := design.Row(nil, r.IntN(30)); len(row) != len(schema.Terms()) || slices.ContainsFunc(row, math.IsNaN) {
			t.Fatalf("%s gives the row %v", formula, row)
		}
	}
	if accepted < 200 {
		t.Errorf("only %d formulas were accepted", accepted)
	}
}
