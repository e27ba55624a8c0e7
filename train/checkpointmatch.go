package train

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/cluster"
	"github.com/descent/descent/internal/load"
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
	note("form", cfg.form() != Linear, string(cfg.form()))
	note("model", cfg.Model.Output() != "" || cfg.Model.Hidden() != nil, cfg.Model.String())
	note("formula", cfg.Data.Formula != "", cfg.Data.Formula)
	note("text", len(cfg.Data.Text) > 0, fmt.Sprint(cfg.Data.Text))
	note("l1", cfg.L1 != 0, fmt.Sprint(cfg.L1))
	note("l2", cfg.L2 != nil || cfg.unpenalized(), fmt.Sprint(cfg.ridge(1)))
	for _, b := range cfg.Bounds {
		settings["bounds"] += fmt.Sprintf("[%v ≤ %s ≤ %v]", b.Lower, cmp.Or(b.Name, "all"), b.Upper)
	}
	note("class balance", cfg.BalanceClasses, "on")
	note("no-standardize", cfg.Data.NoStandardize, "on")
	note("no-intercept", cfg.Data.NoIntercept, "on")
	note("validation", cfg.Validation.Fraction > 0, fmt.Sprint(cfg.Validation.Fraction))
	note("group", cfg.Validation.Group != "", cfg.Validation.Group)
	note("time", cfg.Validation.Time != "", cfg.Validation.Time)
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

// schemaDifference compares the data and the columns chosen, but not how numbers are encoded.
func schemaDifference(was, is *data.Schema) string {
	switch {
	case was.Target != is.Target:
		return fmt.Sprintf("the target was %q and is now %q", was.Target, is.Target)
	case was.Rows.Used != is.Rows.Used:
		return fmt.Sprintf("there were %d rows and are now %d", was.Rows.Used, is.Rows.Used)
	case !slices.Equal(was.Classes, is.Classes):
		return "the classes differ"
	case was.Weights != is.Weights || was.Counts != is.Counts || was.Offset != is.Offset || was.Exposure != is.Exposure:
		return "the columns of weights, offsets or exposures differ"
	case !sameFeatures(was, is) && !onlyLostFeatures(was, is):
		return "the features or their levels differ"
	}
	return ""
}

func sameFeatures(was, is *data.Schema) bool {
	return slices.Equal(was.Indices, is.Indices) && slices.EqualFunc(was.Features, is.Features, func(a, b data.Feature) bool {
		return a.Name == b.Name && a.Kind == b.Kind && a.DropFirst == b.DropFirst && slices.Equal(a.Levels, b.Levels)
	})
}

// onlyLostFeatures allows for a checkpoint whose schema was learned from rows of
// zero weight too, or that kept a column which is constant to rounding.
func onlyLostFeatures(was, is *data.Schema) bool {
	for _, old := range was.Features {
		at := slices.IndexFunc(is.Features, func(f data.Feature) bool { return f.Name == old.Name })
		leftOut := slices.ContainsFunc(is.LeftOut, func(c data.LeftOut) bool { return c.Name == old.Name })
		if at < 0 && !leftOut || at >= 0 && was.Rows.ZeroWeight == 0 && (old.Kind != is.Features[at].Kind || !slices.Equal(old.Levels, is.Features[at].Levels)) {
			return false
		}
	}
	return len(is.Features) <= len(was.Features) && (was.Rows.ZeroWeight > 0 || slices.Equal(was.Indices, is.Indices))
}

// adoptEncoding takes over the checkpoint's means and scales if they differ in their
// last digits alone, which depend on how the rows were shared out. The same rows
// are then encoded to the same bits as before.
func adoptEncoding(was, is *data.Schema) bool {
	if !sameFeatures(was, is) || was.Derived != nil || is.Derived != nil {
		return false
	}
	for i, old := range was.Features {
		now := is.Features[i]
		if max(math.Abs(old.Mean-now.Mean), math.Abs(old.Center-now.Center)) > 1e-9*(math.Abs(now.Mean)+now.Deviation) ||
			math.Abs(old.Scale-now.Scale) > 1e-9*now.Scale {
			return false
		}
	}
	for i, old := range was.Features {
		now := &is.Features[i]
		now.Mean, now.Center, now.Scale = old.Mean, old.Center, old.Scale
	}
	return true
}

// matchSchema checks a schema against a resumed checkpoint, before rows are encoded
// with it. Unless the two encode alike, it checks the rows too.
func (r *run) matchSchema(ctx context.Context, schema *data.Schema, rows *load.Rows) error {
	s := r.saver
	if s == nil || s.resumed == nil {
		return nil
	}
	was := s.resumed.Schema()
	if difference := schemaDifference(was, schema); difference != "" {
		return s.refuse("from other data: " + difference)
	}
	if adoptEncoding(was, schema) {
		return nil
	}
	source, _, err := rows.Encode(ctx, load.Encoding{Schema: was, Threads: r.cfg.Threads})
	if err == nil {
		err = r.matchRows(r.dataOf(source, was, rows))
	}
	rows.Close()
	s.origin.Rows = "" // from now on they are known by their new encoding
	return err
}

// matchRows checks encoded rows against the checkpoint, and records them for the next.
func (r *run) matchRows(rows objective.Data) error {
	s := r.saver
	if s == nil {
		return nil
	}
	found, err := fingerprint(rows)
	if err == nil && s.origin.Rows != "" && found != s.origin.Rows {
		return s.refuse("from other data: the values in the rows differ")
	}
	s.origin.Rows = found
	return err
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
	hash := cluster.Mix(0, math.Float64bits(b.Target[i]))
	hash = cluster.Mix(hash, math.Float64bits(b.WeightOf(i)))
	if b.Offset != nil && b.Offset[i] != 0 {
		// The last bit of an exposure's logarithm depends on the processor.
		hash = cluster.Mix(hash, uint64(math.Float32bits(float32(b.Offset[i]))))
	}
	for _, column := range b.Extra {
		hash = cluster.Mix(hash, math.Float64bits(column[i]))
	}
	layout.Entries(b, i, func(column int, value float64) {
		hash = cluster.Mix(hash+uint64(column), math.Float64bits(value))
	})
	return cluster.Mix(hash, 0)
}
