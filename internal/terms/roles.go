package terms

import (
	"cmp"

	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/slab"
	"github.com/descent/descent/internal/terms/formula"
)

// role is what a column is for.
type role uint8

const (
	roleFeature role = iota // unless it turns out useless
	roleUnused
	roleTarget
	roleWeight
	roleCount
	roleOffset
	roleExposure
	roleExtra
)

var roleOptions = [...]string{
	roleTarget: "Spec.Target", roleWeight: "Spec.Weights", roleCount: "Spec.Counts",
	roleOffset: "Spec.Offset", roleExposure: "Spec.Exposure", roleExtra: "Spec.Extra",
}

// assignment gives the columns of a table their roles, and keeps the first error.
type assignment struct {
	index          *table.NameIndex
	profiles       []columnProfile
	named, dropped []bool
	err            error
}

// flags returns, for each column, whether an option names it.
func (a *assignment) flags(option string, names ...string) []bool {
	flags, err := a.index.Flags(names, "for "+option)
	if a.err = cmp.Or(a.err, err); err != nil {
		return make([]bool, len(a.profiles))
	}
	return flags
}

// assign gives each column of a table its role.
func (s *Spec) assign(t *table.Columns) ([]columnProfile, error) {
	a := assignment{index: table.IndexNames(t.Names), profiles: slab.Make[columnProfile](len(t.Names))}
	target, features, drop := s.Target, s.Features, s.Drop
	if t.Sparse {
		for option, given := range map[string]bool{"Spec.Categorical": len(s.Categorical) > 0, "Spec.Text": len(s.Text) > 0, "Spec.Formula": s.Formula != ""} {
			if given {
				return nil, fault.New(fault.ErrColumn, "%s does not apply to a LIBSVM file", option)
			}
		}
		target, features, drop = cmp.Or(target, table.LabelName), nil, nil
	}
	a.named, a.dropped = a.flags("Spec.Features", features...), a.flags("Spec.Drop", drop...)
	coded, reserved, cluster := a.flags("Spec.Categorical", s.Categorical...), a.flags("Spec.Reserved", s.Reserved...), a.flags("Spec.Cluster", given(s.Cluster)...)
	worded := a.flags("Spec.Text", s.Text...)
	for i, name := range t.Names {
		p := &a.profiles[i]
		p.Name, p.Cluster = name, cluster[i]
		p.Worded, p.Parsed, a.named[i] = worded[i], s.readsText(), a.named[i] || worded[i]
		p.Coded = coded[i] || t.Categorical[i]
		p.Named, p.Declared = a.named[i] || p.Coded, !p.Coded && t.Texts != nil && t.Texts[i]
		if p.Coded = p.Coded || p.Declared; worded[i] && coded[i] {
			a.conflict(p, "Spec.Text", "Spec.Categorical")
		}
		a.dropped[i] = a.dropped[i] || t.Ignored[i]
		if a.dropped[i] || !a.named[i] && (len(features) > 0 || reserved[i] || cluster[i]) {
			p.Role = roleUnused
		}
		if t.Ignored[i] && cluster[i] {
			a.conflict(p, "ReadOptions.Ignore", "Spec.Cluster")
		}
	}
	if a.err == nil && target == "" {
		return nil, fault.New(fault.ErrOption, "name the column to predict with Spec.Target; the columns are %s", fault.QuoteAll(t.Names))
	}
	for i, name := range []string{target, s.Weights, s.Counts, s.Offset, s.Exposure} {
		a.give(roleTarget+role(i), given(name))
	}
	if a.give(roleExtra, s.Extra); a.err == nil && s.Formula != "" {
		a.err = formula.Locate(a.followFormula(s), s.Formula)
	}
	return a.profiles, a.err
}

// given returns the name, unless it is empty.
func given(name string) []string {
	if name == "" {
		return nil
	}
	return []string{name}
}

func (a *assignment) give(role role, names []string) {
	for rank, name := range names {
		column, err := a.index.Find(name, "for "+roleOptions[role])
		if a.err = cmp.Or(a.err, err); a.err != nil {
			return
		}
		p := &a.profiles[column]
		switch {
		case p.Role >= roleTarget:
			a.conflict(p, roleOptions[p.Role], roleOptions[role])
		case a.dropped[column]:
			a.conflict(p, "Spec.Drop", roleOptions[role])
		case p.Worded:
			a.conflict(p, "Spec.Text", roleOptions[role])
		case a.named[column]:
			a.conflict(p, "Spec.Features", roleOptions[role])
		}
		p.Role, p.Rank = role, rank
	}
}

func (a *assignment) conflict(p *columnProfile, first, second string) {
	a.err = cmp.Or(a.err, fault.New(fault.ErrOption, "the column %s is named by both %s and %s", fault.Quote(p.Name), first, second))
}
