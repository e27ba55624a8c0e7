package table

import "testing"

func TestDates(t *testing.T) {
	for _, text := range []string{"2020-03-01", "2020/3/1 14:05", "31.12.1999", "12/31/99 3:04 PM", "1 Mar 2020", "01-MAR-20", "Sunday, March 1, 2020", "18.00.00", "2020-03-01 10:00:00.5+01:00"} {
		if !IsDate(text) {
			t.Errorf("%q was not taken for a date", text)
		}
	}
	for _, text := range []string{"March", "Monday", "25-29", "2020-03", "1.2.3", "555-123-4567", "10.0.0.1", "A/5 21171"} {
		if IsDate(text) {
			t.Errorf("%q was taken for a date", text)
		}
	}
}
