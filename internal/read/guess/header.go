package guess

import (
	"slices"
	"strings"

	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/scan"
)

// findTop returns the position of the table's first record, below any titles
// and comments.
func (s *Sniffer) findTop(records []record) int {
	width, _ := usualWidth(records)
	if s.Trained != nil && s.Trained.Header && !s.NoHeader {
		names := table.IndexNames(s.Trained.Columns)
		if top := slices.IndexFunc(records, func(r record) bool { return !r.comment && names.MatchesMost(r.cells) }); top >= 0 {
			return top
		}
	}
	top := slices.IndexFunc(records, func(r record) bool { return len(r.cells) == width && !r.comment })
	if top < 0 {
		return 0
	}
	top = s.belowPaddedTitles(records, top)
	if top == 0 || s.votes(records[top], records[top+1:]).names > 0 {
		return top
	}
	// The row found is data, so one above may be a header, or a ragged row that
	// must not be skipped.
	for top > 0 && records[top-1].comment && s.commentIsRow(records[top-1], records[top:], width) {
		top--
	}
	for i, r := range records[:top] {
		if _, numeric := table.AnyNumber(r.cells[0]); !r.comment && (numeric || s.couldBeRow(r, width)) {
			return i
		}
	}
	return top
}

func (s *Sniffer) couldBeRow(r record, width int) bool {
	if s.Sep == scan.Spaces {
		return r.filled() > 1 && r.filled() >= width-1 && r.filled() <= width+1
	}
	return r.filled() > 1 && 2*r.filled() >= width
}

// commentIsRow reports whether a line that starts like a comment belongs to the
// table below it, as NumPy's header "# x,y" and the row "#12,5" do.
func (s *Sniffer) commentIsRow(r record, below []record, width int) bool {
	if s.Sep == scan.Spaces && r.cells[0] == "#" {
		return len(r.cells) == width+1 && !below[0].comment && s.votes(below[0], below[1:]).values > 0
	}
	if len(r.cells) != width || r.filled() < 2 {
		return false
	}
	isProse := strings.Contains(r.cells[0], " ")
	return !isProse || !below[0].comment && s.votes(below[0], below[1:]).values > 0
}

// belowPaddedTitles steps over titles that a spreadsheet has padded to the
// table's width, if a header follows them.
func (s *Sniffer) belowPaddedTitles(records []record, top int) int {
	fullest := 0
	for _, r := range records[top:] {
		if len(r.cells) == len(records[top].cells) {
			fullest = max(fullest, r.filled())
		}
	}
	below := top
	for below < len(records)-1 && (records[below].comment || isSparse(records[below], fullest)) {
		below++
	}
	if below == top || s.NoHeader {
		return top
	}
	votes := s.votes(records[below], records[below+1:])
	if votes.names > votes.values || votes.typed == 0 && records[top].filled() == 1 && fullest > 2 {
		return below
	}
	return top
}

func isSparse(r record, fullest int) bool {
	return r.filled() == 1 && fullest > 1 || 2*r.filled() <= fullest
}

// headerVotes compares a row with the columns below it.
type headerVotes struct {
	typed     int       // columns of numbers or dates
	names     int       // of those, the ones that the row has text in
	values    int       // cells of the row that are numbers or dates
	numbers   []float64 // the row's numbers above columns of numbers
	unlike    bool      // one of those numbers is not of the sort below it
	newLevels int       // texts of the row that a column of repeated levels lacks
	repeats   int       // texts of the row that recur in their column
}

func isTyped(cell string) bool {
	_, numeric := table.AnyNumber(cell)
	return numeric || table.IsDate(cell)
}

func (s *Sniffer) votes(first record, rows []record) headerVotes {
	var v headerVotes
	rows = rows[:min(len(rows), 50)]
	for column, cell := range first.cells {
		var below []string
		typed := 0
		for _, r := range rows {
			if len(r.cells) >= len(first.cells) && !s.Missing.HasWord(r.cells[column]) {
				if below = append(below, r.cells[column]); isTyped(r.cells[column]) {
					typed++
				}
			}
		}
		v.add(cell, s.Missing.HasWord(cell), below, 2*typed > len(below))
	}
	return v
}

func (v *headerVotes) add(cell string, missing bool, below []string, typed bool) {
	if typed {
		v.typed++
	}
	switch {
	case missing:
	case isTyped(cell):
		v.values++
		if value, numeric := table.AnyNumber(cell); numeric && typed {
			v.numbers, v.unlike = append(v.numbers, value), v.unlike || isUnlike(cell, value, below)
		}
	case typed:
		v.names++
	case slices.Contains(below, cell):
		v.repeats++
	case len(below) >= 10:
		if slices.Sort(below); 3*len(slices.Compact(below)) <= len(below) {
			v.newLevels++
		}
	}
}

func isYear(value float64) bool { return value >= 1900 && value <= 2100 }

// isUnlike reports whether a cell is a whole number above fractions, or a
// year above none.
func isUnlike(cell string, value float64, below []string) bool {
	fractions, years := 0, 0
	for _, other := range below {
		if strings.ContainsAny(other, ".,") {
			fractions++
		}
		if number, _ := table.AnyNumber(other); isYear(number) {
			years++
		}
	}
	return table.AllDigits(cell) && (10*fractions >= 8*len(below) || isYear(value) && years == 0)
}

// numbered reports whether the row's numbers look like names: 0, 1, 2, ... or
// a run of years.
func (v *headerVotes) numbered() bool {
	if len(v.numbers) < 2 || !table.IsWhole(v.numbers[0]) {
		return false
	}
	for i, value := range v.numbers {
		if value != v.numbers[0]+float64(i) {
			return false
		}
	}
	start := v.numbers[0]
	return (start == 0 || isYear(start) || start == 1 && len(v.numbers) > 2) && (v.unlike || len(v.numbers) >= 5)
}

// isHeader reports whether first holds names, and any doubt about that.
func (s *Sniffer) isHeader(first record, rows []record) (header bool, doubt string) {
	if s.Trained != nil {
		if header, known := recognizeHeader(s.Trained, first, s.Missing); known {
			return header, ""
		}
	}
	const (
		takenAsNames = "the first row was taken as names, though it looks partly like data; if it is data, use ReadOptions.NoHeader"
		takenAsData  = "the first row was taken as data, though it looks partly like names; if it is names, use ReadOptions.Header"
	)
	v := s.votes(first, rows)
	switch {
	case v.names > 0 && (v.values > v.names && !v.numbered() || v.values > 0 && v.repeats > 0):
		return true, takenAsNames
	case v.names > 0:
		return true, ""
	case v.values == 0 && v.typed == 0 && v.newLevels == 0 && recursAsData(first, rows):
		return false, takenAsData
	case v.values == 0:
		return v.typed == 0 || v.repeats == 0 && !slices.ContainsFunc(first.cells[1:], s.Missing.HasWord), ""
	case v.numbered() && v.repeats == 0:
		return true, takenAsNames
	case v.newLevels > 0 && v.repeats == 0:
		return false, takenAsData
	}
	return false, ""
}

// recursAsData reports whether a cell of the first row comes again, at least twice,
// in its column. Copies of the whole row do not count: joined files repeat their header.
func recursAsData(first record, rows []record) bool {
	for column, cell := range first.cells {
		count := 0
		for _, r := range rows {
			if cell != "" && column < len(r.cells) && r.cells[column] == cell && !slices.Equal(r.cells, first.cells) {
				count++
			}
		}
		if count >= 2 {
			return true
		}
	}
	return false
}

// recognizeHeader tells a header from a row of data by what a model knows.
func recognizeHeader(s *table.Trained, first record, missing *table.MissingWords) (header, known bool) {
	if s.Sparse {
		return false, false
	}
	if table.IndexNames(s.Columns).MatchesMost(first.cells) {
		return true, true
	}
	names := s.ByPosition(len(first.cells))
	if names == nil {
		return false, false
	}
	columns := table.IndexNames(names)
	fits, misfits := 0, 0
	for i := range s.Features {
		f := &s.Features[i]
		found := columns.Matches(f.Name)
		if len(found) != 1 || missing.HasWord(first.cells[found[0]]) {
			continue
		}
		switch cell := first.cells[found[0]]; {
		case f.Fits(cell):
			fits++
		case !s.Header || !columns.Has(cell):
			misfits++
		default:
			return true, true
		}
	}
	return false, fits >= misfits
}
