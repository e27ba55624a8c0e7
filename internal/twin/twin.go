// Package twin views a released type as the internal type of the same layout,
// and back, without a copy.
//
// A released type must stay declared in its public package, while the code that
// works on it lies below, where programs that only predict can reach it. Go
// converts between such structs only if their fields have identical types, which
// fails as soon as one released type holds another.
package twin

import (
	"fmt"
	"reflect"
	"unsafe"
)

// Pair converts between two types of the same layout. Make one with Of.
type Pair[Public, Inner any] struct{}

// Of returns the pair of two types. It panics if their fields differ in name,
// tag or kind, so call it in a package-level declaration, where every test
// meets the mistake.
func Of[Public, Inner any]() Pair[Public, Inner] {
	if err := compare(reflect.TypeFor[Public](), reflect.TypeFor[Inner]()); err != nil {
		panic(err)
	}
	return Pair[Public, Inner]{}
}

// Inner returns the same value under its internal type. Nil stays nil.
func (Pair[Public, Inner]) Inner(value *Public) *Inner { return (*Inner)(unsafe.Pointer(value)) }

// Public returns the same value under its released type. Nil stays nil.
func (Pair[Public, Inner]) Public(value *Inner) *Public { return (*Public)(unsafe.Pointer(value)) }

// PublicSlice returns the same elements under their released type.
func (p Pair[Public, Inner]) PublicSlice(values []Inner) []Public {
	return unsafe.Slice(p.Public(unsafe.SliceData(values)), len(values))
}

// InnerSlice returns the same elements under their internal type.
func (p Pair[Public, Inner]) InnerSlice(values []Public) []Inner {
	return unsafe.Slice(p.Inner(unsafe.SliceData(values)), len(values))
}

func compare(a, b reflect.Type) error {
	if a == b {
		return nil
	}
	if a.Kind() == reflect.Struct && a.NumField() == 1 && a.Field(0).Type == b {
		return nil // a wrapper that hides the fields
	}
	if a.Kind() == b.Kind() {
		switch a.Kind() {
		case reflect.String, reflect.Bool, reflect.Int, reflect.Float64:
			return nil
		case reflect.Pointer, reflect.Slice:
			return compare(a.Elem(), b.Elem())
		case reflect.Struct:
			return compareFields(a, b)
		}
	}
	return fmt.Errorf("%v and %v are not twins", a, b)
}

func compareFields(a, b reflect.Type) error {
	if a.NumField() != b.NumField() {
		return fmt.Errorf("%v has %d fields but its twin %v has %d", a, a.NumField(), b, b.NumField())
	}
	for i := range a.NumField() {
		x, y := a.Field(i), b.Field(i)
		if x.Name != y.Name || x.Tag != y.Tag {
			return fmt.Errorf("%v.%s `%s` stands where its twin has %v.%s `%s`", a, x.Name, x.Tag, b, y.Name, y.Tag)
		}
		if err := compare(x.Type, y.Type); err != nil {
			return err
		}
	}
	return nil
}
