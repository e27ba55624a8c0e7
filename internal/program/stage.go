package program

import (
	"cmp"
	"math/bits"
	"slices"
)

// A stage is steps that run together, tile by tile. A tile of a batch's rows
// thus passes through a layer's product, bias and activation, and often through
// the whole network and back, while it is in one core's cache. Values that no
// other stage reads never exist in full.
type stage struct {
	steps []*step
	cuts  []cut
	limits
	tiles int
	parts int // runs of tiles, each with its own partial sums
}

const (
	fewParts     = 16 // when partial sums are large
	mostParts    = 64
	parallelWork = 1 << 16 // below this, a stage runs on the calling goroutine
)

// A group is a stage in the making. Groups of one level do not depend on each other.
type group struct {
	limits
	level    int
	mergedTo *group
}

// grouping sorts a plan's steps into groups.
type grouping struct {
	*Plan
	cuts   map[*step]cut
	groups map[*step]*group
}

func (g grouping) groupOf(s *step) *group {
	found := g.groups[s]
	for ; found.mergedTo != nil; found = found.mergedTo {
		found.mergedTo = cmp.Or(found.mergedTo.mergedTo, found.mergedTo) // shortens the way for next time
	}
	return found
}

// canFollow reports whether s can take its operand i tile by tile from its maker.
func (g grouping) canFollow(s *step, i int) bool {
	return !g.cuts[s].needsWhole(i) && g.cuts[g.slots[s.args[i]].maker].way == byRows
}

// stages returns the plan's stages in an order in which they can run.
func (p *Plan) stages() []*stage {
	g := grouping{Plan: p, cuts: map[*step]cut{}, groups: map[*step]*group{}}
	for _, s := range p.steps {
		g.cuts[s] = p.cutOf(s)
		g.placeEarly(s)
	}
	readers := map[*step][]reading{}
	for _, s := range slices.Backward(p.steps) {
		g.postpone(s, readers[s])
		for i, arg := range s.args {
			if maker := p.slots[arg].maker; maker != nil {
				readers[maker] = append(readers[maker], reading{s, i})
			}
		}
	}
	var stages []*stage
	stageOf := map[*group]*stage{}
	for _, s := range p.steps {
		home := g.groupOf(s)
		if stageOf[home] == nil {
			stageOf[home] = &stage{limits: g.cuts[s].limits}
			stageOf[home].work = 0
			stages = append(stages, stageOf[home])
		}
		stageOf[home].add(s, g.cuts[s])
	}
	slices.SortStableFunc(stages, func(a, b *stage) int {
		return cmp.Compare(g.groupOf(a.steps[0]).level, g.groupOf(b.steps[0]).level)
	})
	for _, st := range stages {
		st.settle()
	}
	return stages
}

// placeEarly puts s at the lowest level that its operands allow, in one group
// with those of their makers that are at that level.
func (g grouping) placeEarly(s *step) {
	// Products wait, so that transposed weights and other preparations are ready
	// for all the layers, and do not part one layer from the next.
	const preparations = 8
	home := &group{limits: g.cuts[s].limits}
	if s.node.Kind == MatMul {
		home.level = preparations
	}
	var followed []*group
	for i, arg := range s.args {
		maker := g.slots[arg].maker
		if maker == nil {
			continue
		}
		from := g.groupOf(maker)
		if !g.canFollow(s, i) {
			home.level = max(home.level, from.level+1)
		} else if home.level = max(home.level, from.level); !slices.Contains(followed, from) {
			followed = append(followed, from)
		}
	}
	g.groups[s] = home
	followed = slices.DeleteFunc(followed, func(from *group) bool { return from.level < home.level })
	joined := home.limits
	for _, from := range followed {
		var ok bool
		if joined, ok = joined.join(from.limits); !ok {
			home.level++
			return
		}
	}
	if len(followed) > 0 {
		home, g.groups[s] = followed[0], followed[0]
		for _, from := range followed[1:] {
			from.mergedTo = home
		}
	}
	home.limits = joined
}

// A reading is one use of a value.
type reading struct {
	by      *step
	operand int
}

// postpone moves s to the group that first reads it, if no more has to be kept
// until then. A broadcast bias or a dropout mask is so made where it is used.
func (g grouping) postpone(s *step, readers []reading) {
	kept := 0
	for i, arg := range s.args {
		if g.slots[arg].maker != nil && !g.cuts[s].needsWhole(i) {
			kept += g.slots[arg].size
		}
	}
	if len(readers) == 0 || kept > s.node.Size || s.node.Kind == MatMul {
		return
	}
	first := g.groupOf(slices.MinFunc(readers, func(a, b reading) int {
		return cmp.Compare(g.groupOf(a.by).level, g.groupOf(b.by).level)
	}).by)
	for _, r := range readers {
		if home := g.groupOf(r.by); home.level == first.level && (home != first || !g.canFollow(r.by, r.operand)) {
			return
		}
	}
	if joined, ok := first.join(g.cuts[s].limits); ok {
		first.limits, g.groups[s] = joined, first
	}
}

func (st *stage) add(s *step, c cut) {
	st.steps, st.cuts = append(st.steps, s), append(st.cuts, c)
	st.limits, _ = st.join(c.limits) // its group was within the limits
}

// settle chooses the numbers of tiles and parts.
func (st *stage) settle() {
	st.tiles = min(st.best, st.most)
	if st.tiles < fewParts && st.tiles < st.units { // a power of two divides evenly among cores
		st.tiles = 1 << (bits.Len(uint(st.tiles)) - 1)
	}
	st.parts = min(st.tiles, mostParts)
	for i, s := range st.steps {
		if st.cuts[i].way == bySum && s.node.Size > tileElements {
			st.parts = min(st.parts, fewParts)
		}
	}
}

// edge returns the first unit of a tile. Long tiles start at round numbers,
// which suit the kernels.
func (st *stage) edge(tile int) int {
	at := int(int64(tile) * int64(st.units) / int64(st.tiles))
	switch length := st.units / st.tiles; {
	case tile == st.tiles:
		return st.units
	case length >= 256:
		return at &^ 15
	case length >= 16:
		return at &^ 3
	}
	return at
}

// longestTile returns the most units in a tile.
func (st *stage) longestTile() int {
	longest := 0
	for tile := range st.tiles {
		longest = max(longest, st.edge(tile+1)-st.edge(tile))
	}
	return longest
}
