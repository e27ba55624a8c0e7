package predict

import (
	"database/sql/driver"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"time"

	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/terms"
)

// set sets a column from a value of any type that Predict takes.
func set(row *terms.Row, column int, key string, value reflect.Value) error {
	const deepest = 8 // a pointer may point to itself
	for depth := 0; depth < deepest && (value.Kind() == reflect.Pointer || value.Kind() == reflect.Interface); depth++ {
		value = value.Elem()
	}
	if !value.IsValid() {
		return row.SetNumber(column, math.NaN())
	}
	if value.Kind() == reflect.String || value.Type().NumMethod() == 0 || !value.CanInterface() {
		return setPlain(row, column, key, value)
	}
	switch v := value.Interface().(type) {
	case time.Time:
		return setTime(row, column, v)
	case driver.Valuer:
		inner, err := v.Value()
		if err != nil {
			return &fault.Error{Column: key, Err: err}
		}
		if _, again := inner.(driver.Valuer); !again {
			return set(row, column, key, reflect.ValueOf(inner))
		}
	case fmt.Stringer:
		if !row.IsNumeric(column) {
			return row.SetText(column, v.String())
		}
	}
	return setPlain(row, column, key, value)
}

// setPlain goes by a value's kind, whatever its methods.
func setPlain(row *terms.Row, column int, key string, value reflect.Value) error {
	switch {
	case value.CanFloat():
		return row.SetNumber(column, value.Float())
	case value.CanInt():
		return setInt(row, column, value.Int())
	case value.CanUint() && value.Uint() > math.MaxInt64:
		return row.SetText(column, strconv.FormatUint(value.Uint(), 10))
	case value.CanUint():
		return setInt(row, column, int64(value.Uint()))
	case value.Kind() == reflect.Bool:
		return row.SetTruth(column, value.Bool())
	case value.Kind() == reflect.String:
		return row.SetText(column, value.String())
	}
	return fault.Place{}.Fail(key, fault.ErrValue, "a value of type %v is not a number, a string, a bool or a time", value.Type())
}

// isExact reports whether a float64 keeps every digit of n, as a code needs.
func isExact(n int64) bool { return n <= 1<<53 && n >= -1<<53 }

func setInt(row *terms.Row, column int, n int64) error {
	if isExact(n) {
		return row.SetNumber(column, float64(n))
	}
	return row.SetText(column, strconv.FormatInt(n, 10))
}

// setTime takes the zero time for a missing one.
func setTime(row *terms.Row, column int, t time.Time) error {
	if t.IsZero() {
		return row.SetText(column, "")
	}
	return row.SetText(column, t.Format(time.RFC3339Nano))
}

// fieldsOfMap returns the fields of a map with string keys. The usual types
// of map are read without reflection.
func fieldsOfMap(value reflect.Value) terms.Fields {
	switch m := value.Interface().(type) {
	case map[string]float64:
		return terms.Record{Numbers: m}
	case map[string]string:
		return terms.Record{Text: m}
	case map[string]any:
		return mixedMap(m)
	}
	return otherMap{value}
}

type mixedMap map[string]any

func (m mixedMap) Keys() []string { return slices.Collect(maps.Keys(m)) }

func (m mixedMap) Set(row *terms.Row, column int, key string) (bool, error) {
	value, found := m[key]
	if !found {
		return false, nil
	}
	return true, set(row, column, key, reflect.ValueOf(value))
}

type otherMap struct{ value reflect.Value }

func (m otherMap) Keys() (keys []string) {
	for _, key := range m.value.MapKeys() {
		keys = append(keys, key.String())
	}
	return keys
}

func (m otherMap) Set(row *terms.Row, column int, key string) (bool, error) {
	value := m.value.MapIndex(reflect.ValueOf(key).Convert(m.value.Type().Key()))
	if !value.IsValid() {
		return false, nil
	}
	return true, set(row, column, key, value)
}
