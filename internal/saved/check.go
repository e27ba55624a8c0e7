package saved

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
)

// check makes sure that prediction can trust every size.
func (f *File) check() error {
	if f.Version < 1 || f.Schema == nil || (len(f.Layers) == 0) == (len(f.Parts) == 0) {
		return errors.New("it needs a version, a schema, and either layers or parts")
	}
	if err := f.Schema.Validate(); err != nil {
		return err
	}
	link, known := links[f.Output]
	classes := len(f.Schema.Classes)
	if !known || !link.suits(classes) {
		return fmt.Errorf("the output %q does not go with %d classes", f.Output, classes)
	}
	for _, part := range f.parts() {
		if err := part.check(f); err != nil {
			return err
		}
	}
	if f.Output == Ordinal && (len(f.Extra) < classes-1 || !slices.IsSorted(f.cuts())) {
		return fmt.Errorf("it needs %d cut points in rising order", classes-1)
	}
	if f.Version < f.version() {
		return fmt.Errorf("it holds what version %d cannot", f.Version)
	}
	return f.Covariance.check(f)
}

func (p *Part) check(f *File) error {
	schema := f.Schema
	if p.Schema != nil {
		if err := p.Schema.Validate(); err != nil {
			return err
		}
		if schema = p.Schema; schema.Target != f.Schema.Target || !slices.Equal(schema.Classes, f.Schema.Classes) ||
			schema.Weights != f.Schema.Weights || schema.Counts != f.Schema.Counts || schema.Exposure != f.Schema.Exposure || schema.Offset != f.Schema.Offset {
			return errors.New("its parts differ in their target, weights or offsets")
		}
	}
	if len(p.Layers) == 0 || p.Weight == 0 || p.Rescale != nil && p.Rescale.Scale == 0 {
		return errors.New("a part has no layers, no weight or no scale")
	}
	inputs, err := p.inputs(schema.Layout())
	if err != nil {
		return err
	}
	for i, l := range p.Layers {
		if l.Units < 1 || l.Units > len(l.Weights)+len(l.Biases) || len(l.Weights) != inputs*l.Units || len(l.Biases) != 0 && len(l.Biases) != l.Units {
			return fmt.Errorf("layer %d has the wrong number of weights or biases", i+1)
		}
		inputs = l.Units
	}
	if len(p.Layers) > 1 && activations[p.Activation] == nil {
		return fmt.Errorf("unknown activation %q", p.Activation)
	}
	if inputs != f.Outputs() {
		return fmt.Errorf("the output %q does not go with %d scores and %d classes", f.Output, inputs, len(f.Schema.Classes))
	}
	return nil
}

// refuseNulls finds a null that stands for a number, which encoding/json would
// read as zero. Other programs write one for NaN. The text is valid JSON.
func refuseNulls(text []byte) error {
	var key []byte
	previous := byte(0) // the last character outside strings that is not a space
	for at := 0; at < len(text); at++ {
		switch c := text[at]; {
		case c <= ' ':
			continue
		case c == '"':
			start := at + 1
			for at++; text[at] != '"'; at++ {
				if text[at] == '\\' {
					at++
				}
			}
			key = text[start:at]
		case c == 'n' && previous != ':':
			return errors.New("a list holds null in place of a value")
		case c == 'n' && numberKeys()[string(key)]:
			return fmt.Errorf("%q is null, not a number", key)
		}
		previous = text[at]
	}
	return nil
}

// numberKeys returns the keys of a file whose values are numbers.
var numberKeys = sync.OnceValue(func() map[string]bool {
	keys := map[string]bool{}
	addNumberKeys(keys, reflect.TypeFor[File](), "")
	return keys
})

func addNumberKeys(keys map[string]bool, t reflect.Type, key string) {
	switch t.Kind() {
	case reflect.Float64, reflect.Int:
		keys[key] = true
	case reflect.Pointer, reflect.Slice:
		addNumberKeys(keys, t.Elem(), "")
	case reflect.Struct:
		for field := range t.Fields() {
			if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "-" {
				addNumberKeys(keys, field.Type, name)
			}
		}
	}
}
