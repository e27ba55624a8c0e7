// Package formula reads R's notation for models: its syntax, the algebra of its
// terms, and the arithmetic within them.
package formula

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/descent/descent/internal/read/fault"
)

// Limits on a formula.
const (
	MaxLength = 100_000 // characters
	MaxDepth  = 50      // of brackets, signs and powers within each other
	MaxTerms  = 10_000  // after expansion
	MaxOrder  = 8       // variables in one interaction
)

// Kind is what a node is. An operator's is the operator itself.
type Kind string

// The kinds of node other than operators.
const (
	Name    Kind = "name"
	Number  Kind = "number"
	String  Kind = "string"
	Call    Kind = "call"
	Dot     Kind = "."
	Bracket Kind = "("
)

// Node is a part of a formula.
type Node struct {
	Kind  Kind
	Text  string // of a name or a string, or the function of a call
	Value float64
	Args  []*Node // an operator with one is a sign
	Label string  // of an argument that is given by name
	At    int     // the character where it starts, from 1
}

// Error is a mistake at a place in a formula.
type Error struct {
	At  int // the character, from 1
	Err error
}

func (e *Error) Error() string { return fmt.Sprintf("at character %d: %v", e.At, e.Err) }

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// Fail returns an error at the node's place.
func (n *Node) Fail(format string, args ...any) error {
	return &Error{n.At, fault.New(fault.ErrOption, format, args...)}
}

// Locate words an error of a formula for its user, with the text at its place.
func Locate(err error, text string) error {
	var placed *Error
	if !errors.As(err, &placed) {
		return err
	}
	const shown = 24
	where, rest := "at its end", []rune(text)
	if rest = rest[min(max(0, placed.At-1), len(rest)):]; len(rest) > shown {
		rest = append(rest[:shown], '…')
	}
	if len(rest) > 0 {
		where = fmt.Sprintf("at character %d (%s)", placed.At, strconv.Quote(string(rest)))
	}
	return fmt.Errorf("Spec.Formula, %s: %w", where, placed.Err)
}

// The precedence of the operators is R's.
var precedence = map[Kind]int{"~": 1, "+": 2, "-": 2, "*": 3, "/": 3, ":": 4, "^": 6}

const signPrecedence = 5

type parser struct {
	text  []rune
	at    int
	depth int
}

// Parse reads a formula, or an expression such as log(x + 1).
func Parse(text string) (*Node, error) {
	p := &parser{text: []rune(text)}
	if len(p.text) > MaxLength {
		p.at = MaxLength
		return nil, p.fail("the formula is longer than the limit of %d characters", MaxLength)
	}
	n, err := p.expression(1)
	if err == nil && p.peek() != end {
		err = p.fail("expected an operator such as +; write a name that has spaces or signs in `backquotes`")
	}
	return n, err
}

func (p *parser) fail(format string, args ...any) error {
	return (&Node{At: p.at + 1}).Fail(format, args...)
}

const end = -1

// peek skips white space and returns the next character, or end.
func (p *parser) peek() rune {
	for ; p.at < len(p.text); p.at++ {
		if !unicode.IsSpace(p.text[p.at]) {
			return p.text[p.at]
		}
	}
	return end
}

func (p *parser) skip(r rune) bool {
	found := p.peek() == r
	if found {
		p.at++
	}
	return found
}

// expression reads operands joined by operators of at least the given precedence.
func (p *parser) expression(least int) (*Node, error) {
	if p.depth++; p.depth > MaxDepth {
		return nil, p.fail("the formula is nested more deeply than the limit of %d", MaxDepth)
	}
	defer func() { p.depth-- }()
	left, err := p.operand()
	for err == nil {
		operator := Kind(p.peek())
		binding := precedence[operator]
		if binding < least {
			break
		}
		if p.at++; operator != "^" { // which alone groups from the right
			binding++
		}
		var right *Node
		right, err = p.expression(binding)
		left = &Node{Kind: operator, Args: []*Node{left, right}, At: left.At}
	}
	return left, err
}

func (p *parser) operand() (n *Node, err error) {
	r := p.peek()
	n = &Node{At: p.at + 1}
	switch {
	case r == '-' || r == '+':
		p.at++
		n.Kind, n.Args = Kind(r), make([]*Node, 1)
		n.Args[0], err = p.expression(signPrecedence)
	case r == '(':
		p.at++
		n.Kind, n.Args = Bracket, make([]*Node, 1)
		if n.Args[0], err = p.expression(1); err == nil && !p.skip(')') {
			err = p.fail("expected the ) that closes the ( at character %d", n.At)
		}
	case r == '`':
		n.Kind = Name
		n.Text, err = p.quoted()
	case r == '"' || r == '\'':
		n.Kind = String
		n.Text, err = p.quoted()
	case isNamePart(r):
		err = p.word(n)
	default:
		err = p.fail("expected a column, a number or a bracket")
	}
	return n, err
}

func isNamePart(r rune) bool {
	return r == '.' || r == '_' || unicode.In(r, unicode.L, unicode.Nd, unicode.M)
}

var numberStart = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?`) })

// word reads a number, a name, a call or the dot.
func (p *parser) word(n *Node) (err error) {
	const longestNumber = 40
	start := p.at
	digits := numberStart().FindString(string(p.text[start:min(len(p.text), start+longestNumber)]))
	for p.at += len(digits); p.at < len(p.text) && isNamePart(p.text[p.at]); {
		p.at++
	}
	switch n.Text = string(p.text[start:p.at]); {
	case n.Text == digits:
		if n.Value, err = strconv.ParseFloat(digits, 64); err != nil {
			return n.Fail("the number is too large")
		}
		n.Kind = Number
	case digits != "":
		return n.Fail("write a name that starts with a digit in `backquotes`")
	case n.Text == ".":
		n.Kind = Dot
	case p.skip('('):
		n.Kind = Call
		return p.arguments(n)
	default:
		n.Kind = Name
	}
	return nil
}

func (p *parser) arguments(call *Node) error {
	for {
		arg, err := p.expression(1)
		if err == nil && arg.Kind == Name && p.skip('=') {
			label := arg.Text
			if arg, err = p.expression(1); err == nil {
				arg.Label = label
			}
		}
		if err != nil {
			return err
		}
		if call.Args = append(call.Args, arg); p.skip(')') {
			return nil
		} else if !p.skip(',') {
			return p.fail("expected a comma, or the ) that closes %s(", call.Text)
		}
	}
}

// quoted reads up to the next quote like the current one. A backslash escapes.
func (p *parser) quoted() (string, error) {
	var text []rune
	for at := p.at + 1; at < len(p.text); at++ {
		if p.text[at] == p.text[p.at] {
			p.at = at + 1
			return string(text), nil
		}
		if p.text[at] == '\\' && at+1 < len(p.text) {
			at++
		}
		text = append(text, p.text[at])
	}
	return "", p.fail("the quote is never closed")
}

// Quote writes a column's name as a formula needs it.
func Quote(name string) string {
	if first, _ := utf8.DecodeRuneInString(name); unicode.IsLetter(first) && !strings.ContainsFunc(name, func(r rune) bool { return !isNamePart(r) }) {
		return name
	}
	return quote(name, "`")
}

func quote(text, mark string) string {
	return mark + strings.ReplaceAll(strings.ReplaceAll(text, `\`, `\\`), mark, `\`+mark) + mark
}

// String writes the node so that Parse gives it back.
func (n *Node) String() string {
	var text strings.Builder
	n.write(&text)
	return text.String()
}

func (n *Node) write(text *strings.Builder) {
	var before, between, after string
	switch n.Kind {
	case Name:
		before = Quote(n.Text)
	case String:
		before = quote(n.Text, `"`)
	case Number:
		before = strconv.FormatFloat(n.Value, 'g', -1, 64)
	case Dot:
		before = "."
	case Call, Bracket:
		before, between, after = n.Text+"(", ", ", ")"
	default:
		if between = string(n.Kind); len(n.Args) == 1 {
			before = between
		} else if precedence[n.Kind] <= precedence["*"] {
			between = " " + between + " "
		}
	}
	text.WriteString(before)
	for i, arg := range n.Args {
		if i > 0 {
			text.WriteString(between)
		}
		if arg.Label != "" {
			text.WriteString(Quote(arg.Label) + " = ")
		}
		arg.write(text)
	}
	text.WriteString(after)
}

// Walk visits the node and then all those within it, up to the first error.
func (n *Node) Walk(visit func(*Node) error) error {
	err := visit(n)
	for i := 0; i < len(n.Args) && err == nil; i++ {
		err = n.Args[i].Walk(visit)
	}
	return err
}
