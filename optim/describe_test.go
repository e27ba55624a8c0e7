package optim_test

import (
	"reflect"
	"testing"

	"github.com/descent/descent/optim"
)

func TestAPointerIsDescribedAsItsValue(t *testing.T) {
	for _, m := range []optim.Method{
		&optim.GD{Step: optim.Exact{}}, &optim.Nesterov{NoRestart: true}, &optim.CG{Beta: optim.FletcherReeves}, &optim.Newton{},
		&optim.NewtonCG{MaxInner: 3}, &optim.LBFGS{Memory: 4}, &optim.TrustRegion{Radius: 2}, &optim.SGD{Rate: 2}, &optim.Adam{Beta2: 0.5},
	} {
		value := optim.Adjust(m, func(*optim.Settings) {})
		if want := reflect.ValueOf(m).Elem().Interface(); value != want {
			t.Errorf("an unchanged copy of %#v is %#v", want, value)
		}
		if a, b := optim.Describe(m), optim.Describe(value); a.Name == "" || a.Kind == "" || !reflect.DeepEqual(a, b) {
			t.Errorf("the pointer is %+v and the value %+v", a, b)
		}
	}
	if d := optim.Describe((*optim.GD)(nil)); d != (optim.Description{}) {
		t.Errorf("a nil pointer is %+v", d)
	}
}

func TestAdjustChangesOnlyTheCopy(t *testing.T) {
	original := &optim.Adam{Rate: 1, Beta2: 0.5}
	got := optim.Adjust(original, func(s *optim.Settings) { s.Rate, s.Momentum, s.Memory = 2*s.Rate, 0.8, 7 })
	if got != (optim.Adam{Rate: 2, Beta1: 0.8, Beta2: 0.5}) || *original != (optim.Adam{Rate: 1, Beta2: 0.5}) {
		t.Errorf("the copy is %+v and the original %+v", got, *original)
	}
}
