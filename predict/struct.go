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
	"unsafe"

	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/terms"
)

// structPlans remembers, for each type of struct, which field holds each column.
type structPlans struct {
	byType sync.Map // of *structPlan
	latest atomic.Pointer[structPlan]
}

type structPlan struct {
	of reflect.Type
	// The fields of the commonest types are read straight from memory, which takes
	// a fifth of the time of reflection.
	floats, ints, texts []place
	others              []field
	err                 error
}

// place is where in a struct the value of a column lies.
type place struct {
	offset uintptr
	column int
}

// field is a field of a struct that may set a column.
type field struct {
	key    string // by its tag, or else its name
	column int
	reflect.StructField
}

// fill sets a row from a struct, which lies at base.
func (p *structPlans) fill(row *terms.Row, value reflect.Value, base unsafe.Pointer) (err error) {
	plan := p.latest.Load()
	if t := value.Type(); plan == nil || plan.of != t {
		plan = p.planFor(t, row.Records)
	}
	row.Start()
	for _, at := range plan.floats {
		if number := *(*float64)(unsafe.Add(base, at.offset)); !row.TrySetNumber(at.column, number) {
			err = cmp.Or(err, row.SetNumber(at.column, number))
		}
	}
	for _, at := range plan.ints {
		if n := int64(*(*int)(unsafe.Add(base, at.offset))); !isExact(n) || !row.TrySetNumber(at.column, float64(n)) {
			err = cmp.Or(err, setInt(row, at.column, n))
		}
	}
	for i := 0; i < len(plan.texts) && err == nil; i++ {
		err = row.SetText(plan.texts[i].column, *(*string)(unsafe.Add(base, plan.texts[i].offset)))
	}
	for i := 0; i < len(plan.others) && err == nil; i++ {
		err = plan.others[i].set(row, value)
	}
	if err != nil {
		return err
	}
	return plan.err
}

func (f *field) set(row *terms.Row, value reflect.Value) (err error) {
	column := f.column
	if row.Indexed() {
		if column, err = row.Index(f.key); err != nil {
			return err
		}
	}
	// A nil pointer to an embedded struct leaves its fields missing.
	cell, _ := value.FieldByIndexErr(f.Index)
	return set(row, column, f.key, cell)
}

// addressOf returns where a struct lies, given the struct or a pointer to it: in
// both cases, that is the second word of the interface. The exception is a struct
// of one pointer, which has no field that is read from memory.
func addressOf(row any) unsafe.Pointer { return (*[2]unsafe.Pointer)(unsafe.Pointer(&row))[1] }

func (p *structPlans) planFor(t reflect.Type, records *terms.Records) *structPlan {
	if known, ok := p.byType.Load(t); ok {
		return known.(*structPlan)
	}
	plan := &structPlan{of: t}
	fields, err := chooseFields(records, fieldsOf(t))
	if err != nil {
		plan.err = fmt.Errorf("%v: %w", t, err)
	}
	direct := map[reflect.Type]*[]place{reflect.TypeFor[float64](): &plan.floats, reflect.TypeFor[int](): &plan.ints, reflect.TypeFor[string](): &plan.texts}
	for column, f := range fields {
		if list := direct[f.Type]; list != nil && len(f.Index) == 1 && !records.Indexed() {
			*list = append(*list, place{f.Offset, column})
		} else {
			plan.others = append(plan.others, field{f.key, column, f.StructField})
		}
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
		own := field{key: f.Name, StructField: f}
		for _, tag := range []string{"json", "csv"} {
			if name, _, _ := strings.Cut(f.Tag.Get(tag), ","); name != "" && name != "-" {
				own.key = name
			}
		}
		own.key = cmp.Or(f.Tag.Get("descent"), own.key)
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
		if lettersAndDigits(f.key) != wanted && lettersAndDigits(f.Name) != wanted || slices.Contains(columns, f.key) {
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
