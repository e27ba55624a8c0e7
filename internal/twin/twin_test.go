package twin

import (
	"reflect"
	"testing"
)

func TestOnlyTypesOfOneLayoutArePaired(t *testing.T) {
	type (
		name  string
		part  struct{ Name name }
		whole struct{ Parts []part }
		alike struct{ Parts []struct{ Name string } }
	)
	value := whole{[]part{{"a"}}}
	if Of[whole, alike]().Inner(&value).Parts[0].Name = "b"; value.Parts[0].Name != "b" {
		t.Error("the twins do not share their memory")
	}
	for _, other := range []reflect.Type{
		reflect.TypeFor[struct{ Parts []struct{ Name int } }](),
		reflect.TypeFor[struct{ Parts []struct{ Title string } }](),
		reflect.TypeFor[struct {
			Parts []struct{ Name, Title string }
		}](),
		reflect.TypeFor[struct{ Parts *part }](),
		reflect.TypeFor[struct {
			Parts []part `json:"parts"`
		}](),
	} {
		if compare(reflect.TypeFor[whole](), other) == nil {
			t.Errorf("%v was taken for a twin", other)
		}
	}
}
