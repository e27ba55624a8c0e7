package predict

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"unicode"

	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/terms"
)

// structPlans remembers, for each type of struct, which field holds each column.
type structPlans struct {
	byType sync.Map // of *structPlan
	latest atomic.Pointer[structPlan]
}

type structPlan struct {
	of     reflect.Type
	fields []field
	err    error
}

// field is a field of a struct that may set a column.
type field struct {
	key, name string // by its tag if it has one, and in Go
	index     []int
	// plain is the field's kind if it is the struct's own and has no methods.
	plain reflect.Kind
}

func (p *structPlans) fill(row *terms.Row, value reflect.Value) (err error) {
	plan := p.latest.Load()
	if t := value.Type(); plan == nil || plan.of != t {
		plan = p.planFor(t, row.Records)
	}
	row.Start()
	indexed := row.Indexed()
	for column := range plan.fields {
		f := &plan.fields[column]
		if indexed {
			if column, err = row.Index(f.key); err != nil {
				return err
			}
		}
		switch f.plain {
		case reflect.Float64:
			err = row.SetNumber(column, value.Field(f.index[0]).Float())
		case reflect.String:
			err = row.SetText(column, value.Field(f.index[0]).String())
		case reflect.Invalid:
			// A nil pointer to an embedded struct leaves its fields missing.
			cell, _ := value.FieldByIndexErr(f.index)
			err = set(row, column, f.key, cell)
		default:
			err = setPlain(row, column, f.key, value.Field(f.index[0]))
		}
		if err != nil {
			return err
		}
	}
	return plan.err
}

func (p *structPlans) planFor(t reflect.Type, records *terms.Records) *structPlan {
	if known, ok := p.byType.Load(t); ok {
		return known.(*structPlan)
	}
	plan := &structPlan{of: t}
	if plan.fields, plan.err = chooseFields(records, fieldsOf(t)); plan.err != nil {
		plan.err = fmt.Errorf("%v: %w", t, plan.err)
	}
	p.byType.Store(t, plan)
	p.latest.Store(plan)
	return plan
}

// fieldsOf returns the exported fields of a struct and of those embedded in it.
func fieldsOf(t reflect.Type) (fields []field) {
	for _, f := range reflect.VisibleFields(t) {
		if !f.IsExported() || f.Tag.Get("descent") == "-" {
			continue
		}
		own := field{key: f.Name, name: f.Name, index: f.Index}
		for _, tag := range []string{"json", "csv"} {
			if name, _, _ := strings.Cut(f.Tag.Get(tag), ","); name != "" && name != "-" {
				own.key = name
			}
		}
		own.key = cmp.Or(f.Tag.Get("descent"), own.key)
		if kind := f.Type.Kind(); len(f.Index) == 1 && f.Type.NumMethod() == 0 && kind != reflect.Pointer && kind != reflect.Interface {
			own.plain = kind
		}
		fields = append(fields, own)
	}
	return fields
}

// chooseFields returns the field for each column that the model needs.
func chooseFields(records *terms.Records, fields []field) (chosen []field, err error) {
	if records.Indexed() {
		chosen = slices.DeleteFunc(fields, func(f field) bool { return !table.AllDigits(f.key) })
		if len(chosen) == 0 {
			err = errors.New(`the model was trained on a LIBSVM file, so fields need tags such as descent:"7"`)
		}
		return chosen, err
	}
	keys := make([]string, len(fields))
	for i, f := range fields {
		keys[i] = f.key
	}
	index := table.IndexNames(keys)
	for _, name := range records.Names() {
		at, err := records.Match(index, name)
		if err != nil {
			if at = soleLookalike(fields, name, records.Columns); at < 0 {
				return nil, err
			}
		}
		chosen = append(chosen, fields[at])
	}
	return chosen, nil
}

// soleLookalike returns the one field whose name has the letters and digits of a
// column, or -1. A field that could mean another of the columns does not count.
func soleLookalike(fields []field, name string, columns []string) int {
	wanted, at := lettersAndDigits(name), -1
	if slices.ContainsFunc(columns, func(other string) bool { return other != name && lettersAndDigits(other) == wanted }) {
		return -1
	}
	for i, f := range fields {
		if lettersAndDigits(f.key) != wanted && lettersAndDigits(f.name) != wanted || slices.Contains(columns, f.key) {
			continue
		}
		if at >= 0 {
			return -1
		}
		at = i
	}
	return at
}

func lettersAndDigits(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}
