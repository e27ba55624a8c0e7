package matrix

import "math/rand/v2"

// Pages deals the blocks of a source into groups of about the given rows at most.
// Each group gets one block, at random, from every stretch of the source, so that
// it resembles the whole even if the rows are sorted.
func Pages(source Source, rows int, rng *rand.Rand) [][]int {
	blocks := source.NumBlocks()
	pages := make([][]int, min(Rows(source)/max(rows, 1)+1, blocks))
	for first := 0; first < blocks; first += len(pages) {
		for page, offset := range rng.Perm(len(pages)) {
			if first+offset < blocks {
				pages[page] = append(pages[page], first+offset)
			}
		}
	}
	return pages
}
