package data

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/descent/descent/internal/read"
)

// ledger returns a table of x,g,z,y, and the sums of its numbers as written.
func ledger(seed uint64, rows int) (text string, x, z, y float64) {
	r := rand.New(rand.NewPCG(seed, 7))
	text = generate("x,g,z,y", rows, func(i int) string {
		a, b, c := math.Round(1e5*r.Float64())/100, math.Round(1000*r.NormFloat64())/1000, float64(r.IntN(40))
		x, z, y = x+a, z+b, y+c
		return fmt.Sprintf("%.2f,%s,%.3f,%v", a, []string{"no", "yes"}[i%2], b, c)
	})
	return strings.TrimSuffix(text, "\n") + "\n", x, z, y
}

func TestSummaryRowsAreNotFitted(t *testing.T) {
	const n = 30
	clean, x, z, y := ledger(1, n)
	total := func(label string) string { return fmt.Sprintf("%.2f,%s,%.2f,%v\n", x, label, z, y) }
	mean := func(label string) string { return fmt.Sprintf("%.2f,%s,%.2f,%.2f\n", x/n, label, z/n, y/n) }
	want := learnText(t, clean, Spec{Target: "y"})
	for name, foot := range map[string]string{
		"total and average": total("Total") + mean("Average"),
		"average and total": mean("Ø") + total("Σ"),
		"an unknown label":  total("Yhteensä"),
		"a usual level":     total("no"),
		"only the target":   fmt.Sprintf(",,,%v\n", y),
		"only an average":   mean(""),
		"after a gap":       ",,,\n\n" + total(""),
		"with extremes":     "1,Lowest,-3,0\n999,Highest,3,39\n" + total("All") + "288,Spread,1,11\n",
		"extremes and mean": "1,Min,-3,0\n999,Max,3,39\n" + mean("Mean"),
		"with signs":        fmt.Sprintf("$%.0f,All,0.5,%v\n", x, y),
	} {
		t.Run(name, func(t *testing.T) {
			table := must(readPieces(t, clean+foot, ReadOptions{}, 100))(t)
			got := must(Learn(table, Spec{Target: "y"}))(t)
			same(t, want.Features, got.Features, toRounding)
			same(t, RowCounts{Read: table.Rows(), Used: n, Summary: table.Rows() - n}, got.Rows)
			mentions(t, fmt.Sprint(got.Warnings), "ReadOptions.KeepTotals")

			scored, _ := encode(t, got, table.Select([]int{table.Rows() - 1, 0}), EncodeOptions{Labelled: true})
			predicted, _ := encode(t, got, table, EncodeOptions{})
			kept := must(Learn(readText(t, clean+foot, ReadOptions{KeepTotals: true}), Spec{Target: "y"}))(t)
			same(t, []int{1, table.Rows(), table.Rows()}, []int{scored.Rows(), predicted.Rows(), kept.Rows.Used})
		})
	}
}

func TestSummaryRowsInBatchesAndShards(t *testing.T) {
	clean, x, z, y := ledger(2, 400)
	path := writeFile(t, "in.csv", clean+fmt.Sprintf("%.2f,,%.3f,%v\n%.2f,,,\n", x, z, y, x/400))
	for _, opts := range []read.Options{{PieceSize: 100}, {PieceSize: 101}, {PieceSize: 300, Shards: 3}, {Shards: 200}} {
		summaries := 0
		for opts.Shard = max(0, opts.Shards-4); opts.Shard < max(1, opts.Shards); opts.Shard++ {
			for batch, err := range read.Batches(t.Context(), []string{path}, opts) {
				for _, c := range must(batch, err)(t).Chunks {
					summaries += len(c.Summaries)
				}
			}
		}
		same(t, 2, summaries)
	}
}

func TestDataIsNotTakenForSummaries(t *testing.T) {
	texts := []string{
		"x,y\n1,2\n2,4\n3,6\n",
		generate("x,y", 20, func(i int) string { return fmt.Sprintf("%d,%d", i, 1<<max(0, i-1)) }),
		generate("a,b,c,y", 17, func(i int) string {
			if i == 16 {
				return "1500,2500,3500,7"
			}
			return fmt.Sprintf("%d,%d,%d,%d", 1000+i&1*1000, 2000+i&2*500, 3000+i&4*250, i*i)
		}),
		generate("a,b,y", 500, func(i int) string { return fmt.Sprintf("0,%d,%d", i/498, i%2) }),
	}
	r := rand.New(rand.NewPCG(3, 4))
	for i := range 600 {
		texts = append(texts, generate("x,y", 5+i%40, func(int) string {
			x := r.NormFloat64()
			return fmt.Sprintf("%.*f,%.*f", i%3, x, i%4, 2*x+r.NormFloat64())
		}))
	}
	for _, text := range texts {
		if warnings := readText(t, text, ReadOptions{Header: true}).Warnings(); len(warnings) > 0 {
			t.Errorf("%q:\n%s", warnings, text)
		}
	}
}
