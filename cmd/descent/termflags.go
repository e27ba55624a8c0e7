package main

import (
	"github.com/spf13/pflag"

	"github.com/descent/descent/data"
)

// addTermFlags adds the flags that make more of a column than a number or a level.
func addTermFlags(set *pflag.FlagSet, spec *data.Spec) {
	set.StringVar(&spec.Formula, "formula", "", "the target and the terms in R's `notation`, such as \"y ~ a + g + a:g + log(b) + s(c)\"")
	set.StringSliceVar(&spec.Text, "text", nil, "read these `columns` as words and pairs of words")
	set.StringVar(&spec.DateOrder, "date-order", "", "the `order`, dmy or mdy, of dates such as 01/02/2020 where the column leaves it open")
}
