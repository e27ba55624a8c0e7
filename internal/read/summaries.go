package read

import (
	"context"
	"fmt"

	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/read/totals"
)

// seeksTotals reports whether the input's last rows are to be compared with the sums of its columns.
func (in *input) seeksTotals() bool { return !in.KeepTotals && in.info.Format != formatLIBSVM }

// nearEnd reports whether little is left to cut. A batch then takes the rest
// too, so that rows of totals are in the same batch as the end of the file.
func (in *input) nearEnd() bool {
	size := min(in.PieceSize, 1<<16)
	return in.seeksTotals() && !in.shared && len(in.stream.peek(size)) < size
}

// markSummaries marks the rows of totals among the last chunks of an input, and warns of them.
func (r *reader) markSummaries(ctx context.Context, chunks []*table.Chunk) (err error) {
	in := r.in
	if !in.seeksTotals() || len(chunks) == 0 {
		return nil
	}
	var found []totals.Row
	switch {
	case in.shared:
		if found, err = r.summariesOfShard(ctx, chunks); err != nil {
			return err
		}
	case !r.keepsAll:
		found = in.totals.Find(chunks)
	case len(chunks) <= piecesPerBatch || totals.Suspect(chunks):
		// Unlike batches, a whole table is still there to be summed when its last rows give cause.
		for _, c := range chunks {
			c.Sums = totals.Sum(c)
			in.totals.Add(c)
		}
		found = in.totals.Find(chunks)
	}
	for _, row := range found {
		row.Summaries = append(row.Summaries, row.Index)
	}
	if found != nil {
		first, last := found[0].Place(found[0].Index).TrueLine(), found[len(found)-1].Place(found[len(found)-1].Index).TrueLine()
		rows := fmt.Sprintf("the last %s, on lines %d to %d, hold", fault.Plural(len(found), "row"), first, last)
		if len(found) == 1 {
			rows = fmt.Sprintf("the last row, on line %d, holds", first)
		}
		in.warnings = append(in.warnings, rows+" totals or averages of the rows above; such rows are not fitted or scored, unless you use ReadOptions.KeepTotals")
	} else if row, label := totals.LabelledLast(chunks); label != "" && (!in.shared || r.Shard == r.Shards-1) {
		in.warnings = append(in.warnings, fmt.Sprintf("the last row, on line %d, says %s; if it sums up the others, remove it from the file, along with any subtotals",
			row.Place(row.Index).TrueLine(), fault.Quote(label)))
	}
	return nil
}

// summariesOfShard returns those of a shard's last rows that are summaries. A
// shard lacks the sums of the others, so it reads the whole file, if that is
// short, or if its own rows give cause and a spreadsheet could have written it.
func (r *reader) summariesOfShard(ctx context.Context, chunks []*table.Chunk) (found []totals.Row, err error) {
	const short, longest = 1 << 18, 1 << 28
	in := r.in
	mayHoldEnd := in.stride > 1 || r.Shard == r.Shards-1
	if in.size == 0 || in.size > longest || in.size > short && (!mayHoldEnd || !totals.Suspect(chunks)) {
		return nil, nil
	}
	opts := r.Options
	opts.Shard, opts.Shards, opts.Progress = 0, 0, nil
	firstLine := 0
	for batch, err := range Batches(ctx, []string{in.info.Name}, opts) {
		if err != nil {
			return nil, ctx.Err() // the shard that has the faulty row reports it
		}
		for _, c := range batch.Chunks {
			if c.Summaries != nil && firstLine == 0 {
				firstLine = c.Place(c.Summaries[0]).Line
			}
		}
	}
	if firstLine == 0 {
		return nil, nil
	}
	for _, c := range chunks[max(0, len(chunks)-totals.FootRows):] {
		before := c.First.TrueLine() - c.First.Line
		for index := max(0, c.Rows-totals.FootRows); index < c.Rows; index++ {
			if before+c.Place(index).Line >= firstLine {
				found = append(found, totals.Row{Chunk: c, Index: index})
			}
		}
	}
	return found, nil
}
