package train

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/objective"
)

// What this file computes is stored in checkpoints, and so cannot change without
// a new version of their format.

// objectiveSettings returns, by flag, the settings that shape the objective and
// do not show in the schema. One at its default is left out, so that adding a
// setting leaves earlier checkpoints valid.
func objectiveSettings(cfg Config) map[string]string {
	settings := map[string]string{}
	note := func(flag string, given bool, value string) {
		if given {
			settings[flag] = value
		}
	}
	note("model", cfg.Model.Name() != "auto", cfg.Model.String())
	note("l1", cfg.L1 != 0, fmt.Sprint(cfg.L1))
	if cfg.L2 != nil {
		settings["l2"] = fmt.Sprint(*cfg.L2)
	}
	for _, b := range cfg.Bounds {
		settings["bounds"] += fmt.Sprintf("[%v ≤ %s ≤ %v]", b.Lower, cmp.Or(b.Name, "all"), b.Upper)
	}
	note("class balance", cfg.BalanceClasses, "on")
	note("no-standardize", cfg.Data.NoStandardize, "on")
	note("no-intercept", cfg.Data.NoIntercept, "on")
	note("validation", cfg.Validation.Fraction > 0, fmt.Sprint(cfg.Validation.Fraction))
	return settings
}

func firstDifference(was, is map[string]string) string {
	for _, name := range slices.Concat(slices.Sorted(maps.Keys(was)), slices.Sorted(maps.Keys(is))) {
		if was[name] != is[name] {
			return fmt.Sprintf("%s was %s and is now %s", name, cmp.Or(was[name], "not given"), cmp.Or(is[name], "not given"))
		}
	}
	return ""
}

// schemaDifference compares all but the means and scales.
func schemaDifference(was, is *data.Schema) string {
	switch {
	case was.Target != is.Target:
		return fmt.Sprintf("the target was %q and is now %q", was.Target, is.Target)
	case was.Rows.Used != is.Rows.Used:
		return fmt.Sprintf("there were %d rows and are now %d", was.Rows.Used, is.Rows.Used)
	case !slices.Equal(was.Classes, is.Classes):
		return "the classes differ"
	case was.Weights != is.Weights || was.Offset != is.Offset || was.Exposure != is.Exposure:
		return "the columns of weights, offsets or exposures differ"
	case !slices.Equal(was.Indices, is.Indices) || !slices.EqualFunc(was.Features, is.Features, sameColumns):
		return "the features or their levels differ"
	}
	return ""
}

func sameColumns(a, b data.Feature) bool {
	return a.Name == b.Name && a.Kind == b.Kind && a.DropFirst == b.DropFirst && slices.Equal(a.Levels, b.Levels)
}

// resumeEncoding takes over a checkpoint's means and scales. Their last digits
// depend on how the rows were shared out, and with these the same rows are
// encoded to the same bits as before.
func (p *problem) resumeEncoding() {
	if p.cfg.Init == nil || !p.cfg.Init.resumed || schemaDifference(p.cfg.Init.Schema(), p.schema) != "" {
		return
	}
	for i, was := range p.cfg.Init.Schema().Features {
		is := &p.schema.Features[i]
		is.Mean, is.Center, is.Scale = was.Mean, was.Center, was.Scale
	}
}

// fingerprint sums a hash of each encoded row, so neither the order of the rows
// nor the way they are shared out matters. It adds the hashes in parts of 16
// bits, which a float64 does exactly for up to 2³⁷ rows.
func fingerprint(rows objective.Data) (string, error) {
	const parts = 4
	layout := rows.Source.Layout()
	sums, err := rows.Sum(parts, func(_ int, sums []float64, span matrix.Span) {
		for i := span.Lo; i < span.Hi; i++ {
			hash := hashRow(layout, span.Block, i)
			for part := range sums {
				sums[part] += float64(uint16(hash >> (16 * part)))
			}
		}
	})
	var total uint64
	for part, sum := range sums {
		total += uint64(sum) << (16 * part)
	}
	return fmt.Sprintf("%016x", total), err
}

func hashRow(layout matrix.Layout, b *matrix.Block, i int) uint64 {
	hash := mix(0, math.Float64bits(b.Target[i]))
	hash = mix(hash, math.Float64bits(b.WeightOf(i)))
	if b.Offset != nil && b.Offset[i] != 0 {
		// The last bit of an exposure's logarithm depends on the processor.
		hash = mix(hash, uint64(math.Float32bits(float32(b.Offset[i]))))
	}
	layout.Entries(b, i, func(column int, value float64) {
		hash = mix(hash+uint64(column), math.Float64bits(value))
	})
	return mix(hash, 0)
}

// mix folds a word into a hash. It is one-to-one in each argument.
func mix(hash, word uint64) uint64 {
	const odd = 0x9e3779b97f4a7c15
	hash = (hash ^ word) * odd
	hash = (hash ^ hash>>32) * odd
	return hash ^ hash>>29
}
