package main

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// flagOf gives the flag for each option that the library's messages name.
var flagOf = map[string]string{
	"ReadOptions.Categorical": "--categorical",
	"ReadOptions.Decimal":     "--decimal",
	"ReadOptions.Encoding":    "--encoding",
	"ReadOptions.Format":      "--format",
	"ReadOptions.Header":      "--header",
	"ReadOptions.Ignore":      "--drop",
	"ReadOptions.NA":          "--na",
	"ReadOptions.KeepTotals":  "--keep-totals",
	"ReadOptions.NotNA":       "--not-na",
	"ReadOptions.NoHeader":    "--no-header",
	"ReadOptions.NoQuotes":    "--no-quotes",
	"ReadOptions.Separator":   "--sep",
	"ReadOptions.Sheet":       "--sheet",
	"ReadOptions.Skip":        "--skip",
	"ReadOptions.Threads":     "--threads",

	"ReadOptions.UncomputedAsMissing": "--uncomputed-as-missing",

	"Limits.Columns":     "--max-columns",
	"Limits.Expansion":   "--max-expansion",
	"Limits.Index":       "--max-index",
	"Limits.Memory":      "--max-memory",
	"Limits.RecordBytes": "--max-record-bytes",

	"Spec.Categorical":   "--categorical",
	"Spec.Cluster":       "--cluster",
	"Spec.Counts":        "--counts",
	"Spec.DateOrder":     "--date-order",
	"Spec.Form":          "--form",
	"Spec.Formula":       "--formula",
	"Spec.Text":          "--text",
	"Spec.Drop":          "--drop",
	"Spec.Exposure":      "--exposure",
	"Spec.Features":      "--features",
	"Spec.Missing":       "--missing",
	"Spec.NoIntercept":   "--no-intercept",
	"Spec.NoStandardize": "--no-standardize",
	"Spec.Offset":        "--offset",
	"Spec.Order":         "--order",
	"Spec.Positive":      "--positive",
	"Spec.Target":        "--target",
	"Spec.Weights":       "--weights",

	"PredictOptions.Explain":     "--explain",
	"PredictOptions.Interval":    "--interval",
	"EncodeOptions.RejectUnseen": "--unseen error",

	"Config.Bounds":             "--bound",
	"Config.Errors":             "--errors",
	"Config.Form":               "--form",
	"Config.Init":               "--init",
	"Config.L1":                 "--l1",
	"Config.L2":                 "--l2",
	"Config.L2 = 0":             "--l2 0",
	"Config.Model":              "--model",
	"NetworkRace.Seeds":         "--seeds",
	"NetworkSettings.Dropout":   "--dropout",
	"NetworkSettings.Hidden":    "--hidden",
	"NetworkSettings.Members":   "--members",
	"the method's WeightDecay":  "--weight-decay",
	"models.MLP":                "--model mlp",
	"Config.Optimizer":          "--optimizer",
	"Config.Optimizer = nil":    "--optimizer auto",
	"Config.Tol":                "--tol",
	"Job.CacheDir":              "--cache-dir",
	"Job.Checkpoint":            "--checkpoint",
	"Job.Resume":                "--resume",
	"PenaltySearch.Folds":       "--folds",
	"PenaltySearch.Values":      "--lambdas",
	"Race.Tol":                  "--tol",
	"Validation.Fraction":       "--validation",
	"Validation.Group":          "--group",
	"Validation.Time":           "--time",
	"train.Linear":              "--form linear",
	"train.RobustErrors":        "--errors robust",
	"Validation.Table":          "--validation-file",
	"optim.Newton":              "--optimizer newton",
	"optim.NewtonCG":            "--optimizer newton-cg",
	"the delta of models.Huber": "--delta",
	"the method's Rate":         "--lr",

	"models.Gamma":            "--model gamma",
	"models.NegativeBinomial": "--model negbin",
	"models.Ordinal":          "--model ordinal",
	"models.Tweedie":          "--model tweedie",
	"models.Linear":           "--model linear",
	"models.Logistic":         "--model logistic",
	"models.Poisson":          "--model poisson",
	"models.Softmax":          "--model softmax",
}

// optionName also matches quoted text, which comes from the user and must stay as it is.
var optionName = sync.OnceValue(func() *regexp.Regexp {
	names := slices.SortedFunc(maps.Keys(flagOf), func(a, b string) int { return cmp.Compare(len(b), len(a)) })
	for i, name := range names {
		names[i] = regexp.QuoteMeta(name)
	}
	return regexp.MustCompile(`"(?:[^"\\]|\\.)*"|\b(?:` + strings.Join(names, "|") + `)\b`)
})

// withFlags rewrites a message of the library for the command line.
func withFlags(message string) string {
	return optionName().ReplaceAllStringFunc(message, func(name string) string { return cmp.Or(flagOf[name], name) })
}

// allWithFlags never returns nil, so that JSON has an empty list.
func allWithFlags(messages []string) []string {
	rewritten := make([]string, len(messages))
	for i, message := range messages {
		rewritten[i] = withFlags(message)
	}
	return rewritten
}
