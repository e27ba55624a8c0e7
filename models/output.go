package models

// Output says how a target is given to a loss and how a score becomes a
// prediction.
type Output string

// The kinds of output.
const (
	// Number: y is the target, and z predicts it.
	Number Output = "number"
	// Count: y is a target that is not negative, and eᶻ predicts it.
	Count Output = "count"
	// Probability: y is 1 for the positive class and 0 for the other, and z is
	// the log of the odds. For a target of proportions it becomes Fraction, if
	// the family has a Deviance.
	Probability Output = "probability"
	// Fraction: y lies between 0 and 1, and 1/(1 + e⁻ᶻ) predicts it.
	Fraction Output = "fraction"
	// Margin: y is 1 for the positive class and −1 for the other, and z
	// estimates the mean of y.
	Margin Output = "margin"
	// Classes: z and y have a column per class. y has a 1 in its class's column
	// and 0 elsewhere, and the softmax of z gives the probabilities.
	Classes Output = "classes"
	// Ordered: y is as for Classes, but the classes have an order and z is one
	// score. Rising cut points θ, one fewer than the classes, replace the intercept
	// and follow the family's own extra parameters. The chance of a class up to
	// the kth is 1/(1 + e^(z − θₖ)).
	Ordered Output = "ordinal"
)

var outputs = []Output{Number, Count, Probability, Fraction, Margin, Classes, Ordered}
