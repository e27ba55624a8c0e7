package data

// Missing says what becomes of a row with a missing feature.
type Missing string

// The policies for missing features.
const (
	MissingImpute Missing = "impute" // a number becomes its column's mean, a level becomes "(missing)"; the default
	MissingDrop   Missing = "drop"   // labelled rows are dropped, also for a missing weight or offset; rows to predict are imputed
	MissingError  Missing = "error"
)

// TargetKind says how a target is read.
type TargetKind string

// The kinds of target.
const (
	TargetAuto    TargetKind = "auto" // classes if it has two values or is text, else a number; the default
	TargetNumber  TargetKind = "number"
	TargetClasses TargetKind = "classes"
)

// Form says how columns become terms.
type Form string

// The forms.
const (
	FormLinear   Form = "linear"   // a column for each number and each level; the default
	FormAdditive Form = "additive" // a curve for each number, and a shrunken effect for each category
	FormNetwork  Form = "network"  // the columns that a network starts from
)

// Spec says what to learn from a table. Names match despite case and spacing.
// Each field is given with the flag of the descent command that sets it.
type Spec struct {
	// Target (--target) is the column to predict. A LIBSVM table needs none.
	Target string
	// Features (--features), if given, are the only columns used, and none of
	// them is left out. Drop (--drop) names columns not to use. For a LIBSVM
	// table, both hold indices.
	Features, Drop []string
	// Categorical (--categorical) names columns whose values are levels even if
	// they are numbers, dates or free text.
	Categorical []string
	// Weights (--weights), Offset (--offset) and Exposure (--exposure) name the
	// columns of row weights, of offsets, and of values whose log is an offset.
	Weights, Offset, Exposure string

	Missing    Missing    // --missing
	TargetKind TargetKind // follows from --model
	// Positive (--positive) is the positive one of two classes. By default it is
	// the one that sorts last.
	Positive string

	// NoStandardize (--no-standardize) leaves numbers uncentred and unscaled.
	NoStandardize bool
	// NoIntercept (--no-intercept) leaves numbers uncentred, and keeps constant
	// columns and every level of the first categorical column.
	NoIntercept bool
	// DropFirstLevel gives no matrix column to each categorical column's first
	// level in byte order, as a fit with no penalty needs.
	DropFirstLevel bool

	// Counts (--counts) names a column of whole numbers. Each row stands for that
	// many rows, so the schema is that of the table with its rows repeated.
	Counts string
	// Cluster (--cluster) names a column, of any type, whose values group the rows
	// for clustered standard errors. It is a feature only if Features names it.
	Cluster string
	// Extra names further columns of numbers that a loss reads, such as a flag
	// for censoring. They are not features, and prediction does not need them.
	Extra []string
	// Reserved names columns that serve another purpose, such as choosing the rows
	// to hold out. They are features only if Features names them.
	Reserved []string
	// Order (--order) lists the target's classes from the lowest to the highest.
	Order []string

	// Form (--form) says how columns become terms. Any but the linear form also
	// uses dates, numbers with units and free text.
	Form Form
	// Formula (--formula) gives the target and the terms in R's notation, as in
	// "y ~ a + g + a:g + log(b) + s(c)". docs/formulas.md describes it.
	Formula string
	// Text (--text) names columns to read as words and pairs of words, in any form.
	Text []string
	// DateOrder (--date-order) is "dmy" or "mdy". It settles dates such as 01/02/2020
	// in a column where no other date does.
	DateOrder string
}
