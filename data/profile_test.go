package data

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// mixedText has a column that starts as numbers and ends as text, a level and a
// class that come last, and quoted fields that look like rows.
func mixedText(rows int) string {
	r := rand.New(rand.NewPCG(3, 4))
	return generate("id,x,late,note,y", rows, func(i int) string {
		x, late, note, y := fmt.Sprintf("%.4f", 1e6+r.NormFloat64()), fmt.Sprintf("%02d", r.IntN(20)), "plain", "ab"[i%2:][:1]
		if i%7 == 0 {
			x, note = "", "\"1,2,3,\"\"x\"\",a\n4,5,6,y,b\n\""
		}
		if i > rows*3/4 {
			late, y = "k"+late, "c"
		}
		return fmt.Sprintf("%d,%s,%s,%s,%s", i, x, late, note, y)
	})
}

// learnInShards does what the processes of a cluster do.
func learnInShards(t *testing.T, paths []string, spec Spec, shards int) (*Schema, error) {
	merged := NewProfile(spec)
	for again := true; again; again = merged.Refine() {
		start := must(merged.MarshalBinary())(t)
		for shard := range shards {
			var own, received Profile
			same(t, nil, own.UnmarshalBinary(start))
			for batch, err := range Batches(t.Context(), paths, ReadOptions{Shard: shard, Shards: shards}) {
				if err != nil {
					return nil, err
				}
				same(t, nil, own.Add(batch))
			}
			same(t, nil, received.UnmarshalBinary(must(own.MarshalBinary())(t)))
			same(t, nil, merged.Merge(&received))
		}
	}
	return merged.Schema()
}

func TestShardsLearnTheSchemaOfTheWhole(t *testing.T) {
	text := mixedText(6000)
	plain := writeFile(t, "a.csv", text)
	for name, paths := range map[string][]string{
		"one file":   {plain},
		"compressed": {writeFile(t, "a.csv.gz", gzipped(text))},
		"two files":  {plain, writeFile(t, "b.csv", "y,note,late,x,id\nd,rare,99,1000000,-1\n")},
		"tiny":       {writeFile(t, "c.csv", "x,y\n1,a\n2,b\n")},
	} {
		t.Run(name, func(t *testing.T) {
			for _, missing := range []Missing{MissingImpute, MissingDrop} {
				spec := Spec{Target: "y", Missing: missing}
				want := must(Learn(must(ReadFiles(t.Context(), paths, ReadOptions{}))(t), spec))(t)
				for _, shards := range []int{1, 2, 5} {
					same(t, want, must(learnInShards(t, paths, spec, shards))(t), toRounding)
				}
			}
		})
	}
	_, err := learnInShards(t, []string{writeFile(t, "bad.csv", text+"1,oops,k,plain,a\n")}, Spec{Target: "y"}, 3)
	failsWith(t, err, ErrValue, fmt.Sprintf("bad.csv, line %d,", strings.Count(text, "\n")+1))
	failsWith(t, new(Profile).UnmarshalBinary([]byte("junk")), ErrSchema)
}

func TestShardsCutBetweenRecords(t *testing.T) {
	path := writeFile(t, "a.csv", "Title\n"+mixedText(30))
	whole := must(ReadFile(path))(t)
	for shards := 2; shards < 60; shards += 3 {
		var rows [][]string
		for shard := range shards {
			part := must(ReadFiles(t.Context(), []string{path}, ReadOptions{Shard: shard, Shards: shards}))(t)
			for row := range part.Rows() {
				_, want := whole.Position(len(rows) + row)
				_, got := part.Position(row)
				same(t, want, got)
			}
			rows = append(rows, cellsOf(part)...)
		}
		same(t, cellsOf(whole), rows)
	}
}

func TestBatchesHoldTheRowsOfTheWhole(t *testing.T) {
	padding := strings.Repeat("x", 1000)
	path := writeFile(t, "a.csv", generate("n,pad", 9000, func(i int) string { return fmt.Sprint(i, ",", padding) }))
	next, batches := 0, 0
	for batch, err := range Batches(t.Context(), []string{path}, ReadOptions{}) {
		for _, text := range must(must(batch, err)(t).Text("n"))(t) {
			if text != fmt.Sprint(next) {
				t.Fatalf("row %d is %s", next, text)
			}
			next++
		}
		batches++
	}
	same(t, []int{9000, 3}, []int{next, batches})
}

func TestThreadsChangeNoBit(t *testing.T) {
	text := mixedText(3000)
	run := func(threads int) (*Schema, [][]float64, []int) {
		table := must(readPieces(t, text, ReadOptions{Threads: threads}, 999))(t)
		schema := must(Learn(table, Spec{Target: "y"}))(t)
		design, _ := encode(t, schema, table, EncodeOptions{Labelled: true, Consume: true})
		var sizes []int
		for _, block := range design.matrix().Blocks() {
			sizes = append(sizes, block.Rows)
		}
		return schema, rowsOf(design), sizes
	}
	wantSchema, wantRows, wantSizes := run(1)
	for _, threads := range []int{2, 7} {
		schema, rows, sizes := run(threads)
		same(t, wantSchema, schema)
		same(t, wantSizes, sizes)
		same(t, true, slices.EqualFunc(wantRows, rows, slices.Equal))
	}
}

func TestProfileIsBounded(t *testing.T) {
	size := func(rows int) int {
		p := NewProfile(Spec{Target: "y"})
		text := generate("id"+strings.Repeat(",x", 500)+",y", rows, func(i int) string { return strings.Repeat(fmt.Sprint(i, ","), 501) + "01"[i%2:][:1] })
		same(t, nil, p.Add(readText(t, text, ReadOptions{})))
		return len(must(p.MarshalBinary())(t))
	}
	if few, many := size(300), size(3000); many > 2*few {
		t.Errorf("ten times the rows took %d bytes, not %d", many, few)
	}
}
