package formula

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/descent/descent/internal/read/fault"
)

// functions are those that an expression may call. A date is its days since 1970.
var functions = map[string]func(float64) float64{
	"log": math.Log, "log2": math.Log2, "log10": math.Log10, "log1p": math.Log1p,
	"exp": math.Exp, "sqrt": math.Sqrt, "abs": math.Abs, "sin": math.Sin, "cos": math.Cos,
	"I":     func(x float64) float64 { return x },
	"trend": func(days float64) float64 { return days },
	// To the millisecond, so that the same time on different days is the same number.
	"hour": func(days float64) float64 { return math.Mod(math.Round((days-math.Floor(days))*864e5), 864e5) / 36e5 },
	// Monday is 0, and 1970 began on a Thursday.
	"weekday": func(days float64) float64 { return math.Mod(math.Mod(math.Floor(days)+3, 7)+7, 7) },
	"season": func(days float64) float64 {
		if !(math.Abs(days) < 1e7) {
			return math.NaN()
		}
		return float64(time.Unix(86400*int64(math.Floor(days)), 0).UTC().YearDay() - 1)
	},
}

// DateParts names the functions that take a date apart.
var DateParts = []string{"trend", "hour", "weekday", "season"}

// Period returns the length of an expression's cycle, or 0 if it has none.
func (n *Node) Period() float64 {
	if n.Kind != Call {
		return 0
	}
	return map[string]float64{"hour": 24, "weekday": 7, "season": 366}[n.Text]
}

var operators = map[Kind]func(a, b float64) float64{
	"+": func(a, b float64) float64 { return a + b },
	"-": func(a, b float64) float64 { return a - b },
	"*": func(a, b float64) float64 { return a * b },
	"/": func(a, b float64) float64 { return a / b },
	"^": math.Pow,
}

// Program works an expression out for one row, given the columns that it reads.
type Program func(columns [][]float64, row int) float64

// Compile returns the program of an expression. Position says where among the
// columns a name will be.
func Compile(n *Node, position func(name *Node) (int, error)) (Program, error) {
	switch n.Kind {
	case Name:
		at, err := position(n)
		return func(columns [][]float64, row int) float64 { return columns[at][row] }, err
	case Number:
		return func([][]float64, int) float64 { return n.Value }, nil
	case Bracket:
		return Compile(n.Args[0], position)
	case Call:
		f := functions[n.Text]
		if f == nil {
			return nil, n.Fail("%s is not a function of numbers; those are %s", fault.Quote(n.Text), strings.Join(slices.Sorted(maps.Keys(functions)), ", "))
		} else if len(n.Args) != 1 || n.Args[0].Label != "" {
			return nil, n.Fail("%s takes one argument", n.Text)
		}
		arg, err := Compile(n.Args[0], position)
		return func(columns [][]float64, row int) float64 { return f(arg(columns, row)) }, err
	}
	operator := operators[n.Kind]
	if operator == nil {
		return nil, n.Fail("expected arithmetic on columns and numbers")
	}
	args := n.Args
	if len(args) == 1 {
		args = []*Node{{Kind: Number}, args[0]}
	}
	left, leftErr := Compile(args[0], position)
	right, rightErr := Compile(args[1], position)
	return func(columns [][]float64, row int) float64 { return operator(left(columns, row), right(columns, row)) }, cmp.Or(leftErr, rightErr)
}
