package terms

import (
	"math"
	"slices"
	"strings"

	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/terms/formula"
	"github.com/descent/descent/internal/terms/parse"
)

// Input is a column that is read as a number, for expressions to use.
type Input struct {
	Column string `json:"column"`
	// Read is empty for a column of numbers, "date" for one read as days since 1970,
	// and "quantity" for numbers with units.
	Read         string      `json:"read,omitempty"`
	DecimalComma bool        `json:"decimal_comma,omitempty"`
	Order        parse.Order `json:"order,omitempty"` // of a date's numbers
	// A quantity is converted to Unit from the other units of Dimension, if it has one.
	Unit      string `json:"unit,omitempty"`
	Dimension string `json:"dimension,omitempty"`
}

// reading is a way to make a number of text.
type reading struct {
	what  string // the text should be, for messages
	value func(in *Input, text string) (float64, bool)
}

var readings = map[string]reading{
	string(readAsDate):     {"a date or a time", (*Input).date},
	string(readAsQuantity): {"a number with a unit like that of the others", (*Input).quantity},
}

func (in *Input) valid() bool {
	_, known := readings[in.Read]
	return (known || in.Read == "") && slices.Contains([]parse.Order{"", parse.DayFirst, parse.MonthFirst, parse.Clock}, in.Order) &&
		(in.Dimension == "" || slices.Contains(parse.Dimensions, in.Dimension))
}

func (in Input) fits(cell string) (ok bool) {
	if in.Read == "" {
		_, ok = table.AnyNumber(cell)
	} else {
		_, ok = readings[in.Read].value(&in, cell)
	}
	return ok
}

// boundInput is an input with its place among the columns of the rows.
type boundInput struct {
	*Input
	source  int
	lookup  int32
	imputed bool // a missing value becomes a mean, rather than having a coefficient
}

// read writes the input's value for each chosen row to dst, and NaN for none.
func (in *boundInput) read(e *encoder, dst []float64) error {
	c := e.chunk
	in, err := in.withOrder(c)
	if err != nil {
		return err
	}
	missing, unreadable := 0, unseenRows{}
	for i, row := range e.kept {
		cell := c.Cells[int(row)*c.Width+in.source]
		if dst[i] = cell; in.Read == "" && !math.IsNaN(cell) {
			continue
		}
		entry := c.Entry(int(row), in.source)
		switch {
		case entry != nil && entry.Kind == table.CellMissing && e.Missing == MissingError:
			return c.Place(int(row)).Wrap(in.Column, errMissingFeature)
		case entry != nil && entry.Kind == table.CellMissing:
			missing++
		case in.Read == "" && entry.Kind != table.CellNumber:
			return c.Place(int(row)).Wrap(in.Column, entry.NotNumber())
		case in.Read == "":
			dst[i] = entry.Value
		default:
			if dst[i] = in.parse(e, int(row)); math.IsNaN(dst[i]) {
				unreadable.add(int(row))
			}
		}
	}
	if missing > 0 && in.imputed {
		e.imputed = append(e.imputed, finding{column: in.Column, count: missing})
	}
	return in.reportUnreadable(e, unreadable)
}

// parse reads each distinct text of a chunk once.
func (in *boundInput) parse(e *encoder, row int) float64 {
	cell := e.chunk.Cells[row*e.chunk.Width+in.source]
	slot := &found{}
	if math.IsNaN(cell) {
		slot = &e.cache.entries[table.Unbox(cell)]
	}
	if slot.lookup != in.lookup {
		value, ok := readings[in.Read].value(in.Input, e.chunk.Text(row, in.source))
		if !ok {
			value = math.NaN()
		}
		*slot, e.scratch.parsed = found{in.lookup, int32(len(e.scratch.parsed))}, append(e.scratch.parsed, value)
	}
	return e.scratch.parsed[slot.position]
}

// reportUnreadable treats a cell that cannot be read as a new level is treated.
func (in *boundInput) reportUnreadable(e *encoder, rows unseenRows) error {
	if rows.count == 0 {
		return nil
	}
	example, what := strings.Clone(e.chunk.Text(rows.first, in.source)), readings[in.Read].what
	if e.RejectUnseen || e.Missing == MissingError {
		return e.chunk.Place(rows.first).Fail(in.Column, fault.ErrValue,
			"%s is not %s; correct it, or add it to ReadOptions.NA if it means a missing value", fault.Quote(example), what)
	}
	e.unseen = append(e.unseen, finding{column: in.Column, example: example, count: rows.count, expected: what})
	return nil
}

// variable is an expression of inputs, such as log(x) or hour(t).
type variable struct {
	text    string
	program formula.Program
	inputs  []int
	plain   bool // it is its one input
}

func (d *Derived) compile(text string) (*variable, error) {
	node, err := formula.Parse(text)
	if err != nil {
		return nil, err
	}
	v := &variable{text: text, plain: node.Kind == formula.Name}
	v.program, err = formula.Compile(node, func(name *formula.Node) (int, error) {
		at := slices.IndexFunc(d.Inputs, func(in Input) bool { return in.Column == name.Text })
		if v.inputs = append(v.inputs, at); at < 0 {
			return 0, name.Fail("%s is not a column of numbers", fault.Quote(name.Text))
		}
		return at, nil
	})
	return v, err
}

// evaluate returns the variable for each chosen row, in *buffer unless it is
// plain. It is NaN where an input is missing.
func (v *variable) evaluate(e *encoder, buffer *[]float64) ([]float64, error) {
	inputs := e.scratch.inputs
	if v.plain {
		return inputs[v.inputs[0]], nil
	}
	values := sized(buffer, len(e.kept))
	for i, row := range e.kept {
		if slices.ContainsFunc(v.inputs, func(input int) bool { return math.IsNaN(inputs[input][i]) }) {
			values[i] = math.NaN()
		} else if values[i] = v.program(inputs, i); !isFinite(values[i]) {
			return nil, e.chunk.Place(int(row)).Fail("", fault.ErrValue, "%s is %v here; correct the row, or change the formula", v.text, values[i])
		}
	}
	return values, nil
}
