package read

import (
	"bytes"
	"fmt"
	"io"

	"github.com/descent/descent/internal/container"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

// unpack turns a file whose cells have types, a workbook or a Parquet file, into comma-separated text.
func (in *input) unpack(format string, open func(container.Request) (*container.Table, error)) error {
	if open == nil {
		return needsImport(format)
	}
	in.textHasCommas = in.mark == ',' || in.mark == 0 && in.Trained != nil && in.Trained.Separator == "" && in.Trained.AllHadCommas()
	request := container.Request{File: in.file, Size: in.size, Sheet: in.Sheet, DecimalComma: in.textHasCommas}
	if in.Trained != nil {
		request.IsLevel = in.Trained.IsLevel
	}
	if in.file == nil {
		whole, err := io.ReadAll(in.stream)
		if err != nil {
			return err
		}
		request.File, request.Size = bytes.NewReader(whole), int64(len(whole))
	} else {
		in.raw.count.Store(in.size)
	}
	request.MaxBytes = in.Limits.expanded(in.raw.count.Load())
	found, err := container.Open(open, request)
	if err != nil {
		return in.damaged(format, err)
	}
	in.typed = found.Text(request)
	in.closers = append(in.closers, in.typed)
	in.replace(&expander{in: in, decoder: in.typed, format: format, unlimited: true})
	in.info.Format, in.info.Sheet = format, found.Sheet
	in.warnings = append(in.warnings, found.Warnings...)
	return nil
}

// takeFindings acts on what the decoder of a typed file knows beyond the text.
func (r *reader) takeFindings() error {
	in := r.in
	if in.typed == nil {
		return nil
	}
	found := in.typed.TakeFindings()
	for _, column := range found.DottedText {
		if column < len(in.names) {
			in.marks.DottedText[column] = true
		}
	}
	if in.UncomputedAsMissing || len(found.Uncomputed) == 0 {
		return nil
	}
	names, features := in.names, (*table.NameIndex)(nil)
	if in.Trained != nil {
		names, _ = in.Trained.Rename(names, in.shape.Header)
		features = table.IndexNames(in.Trained.Predictors())
	}
	for _, c := range found.Uncomputed {
		switch {
		case c.Row <= in.info.SkippedLines || c.Column >= len(names) || in.ignored[c.Column]:
		case features == nil || features.Has(names[c.Column]):
			return in.placeOf(c.Row).Fail(in.names[c.Column], fault.ErrValue, "the formula in %s has no stored value; "+
				"recalculate the workbook in a spreadsheet program and save it, or read such cells as missing with ReadOptions.UncomputedAsMissing", c.Name)
		case !in.warnedUncomputed:
			in.warnedUncomputed = true
			in.warnings = append(in.warnings, fmt.Sprintf("the formula in %s has no stored value, and was read as missing; the model does not predict from it", c.Name))
		}
	}
	return nil
}
