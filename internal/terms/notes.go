package terms

import (
	"fmt"
	"maps"
	"slices"

	"github.com/descent/descent/internal/read/fault"
)

// Notes is the twin of data.Notes, where its fields are described.
type Notes struct {
	Rows          RowCounts      `json:"rows"`
	Unseen        map[string]int `json:"unseen,omitempty"`
	UnseenIndices int            `json:"unseen_indices,omitempty"`
	Imputed       map[string]int `json:"imputed,omitempty"`

	detail NoteDetail
}

// NoteDetail is the part of Notes that only its methods read.
type NoteDetail struct {
	examples map[string]unseenExample // the first unseen level of each column
	far      map[string]int           // rows in which a curve's variable is far beyond its knots
	remarks  []string
	dropped  []int // rows of the table, rising
}

type unseenExample struct {
	text     string
	expected string // what it should have been, if it is no level but could not be read
}

// Add takes in the notes of the next batch.
func (n *Notes) Add(other *Notes) {
	if other == nil {
		return
	}
	for _, row := range other.detail.dropped {
		n.detail.dropped = append(n.detail.dropped, n.Rows.Read+row)
	}
	n.Rows.add(other.Rows)
	n.UnseenIndices += other.UnseenIndices
	for column, count := range other.Unseen {
		n.addUnseen(column, other.detail.examples[column], count)
	}
	for column, count := range other.Imputed {
		n.addImputed(column, count)
	}
	for variable, count := range other.detail.far {
		n.addFar(variable, count)
	}
	n.remark(other.detail.remarks...)
}

func (n *Notes) addUnseen(column string, example unseenExample, count int) {
	if n.Unseen == nil {
		n.Unseen = map[string]int{}
	}
	if n.detail.examples == nil {
		n.detail.examples = map[string]unseenExample{}
	}
	if n.Unseen[column] += count; n.detail.examples[column].text == "" {
		n.detail.examples[column] = example
	}
}

func (n *Notes) addImputed(column string, count int) {
	if n.Imputed == nil {
		n.Imputed = map[string]int{}
	}
	n.Imputed[column] += count
}

func (n *Notes) addFar(variable string, count int) {
	if count == 0 {
		return
	}
	if n.detail.far == nil {
		n.detail.far = map[string]int{}
	}
	n.detail.far[variable] += count
}

func (n *Notes) remark(remarks ...string) {
	for _, remark := range remarks {
		if !slices.Contains(n.detail.remarks, remark) {
			n.detail.remarks = append(n.detail.remarks, remark)
		}
	}
}

// TableRow returns the row of the table from which a row of the design came.
// After Add, rows count through all the batches.
func (n *Notes) TableRow(designRow int) int {
	low, high := 0, len(n.detail.dropped)
	for low < high {
		if middle := (low + high) / 2; n.detail.dropped[middle]-middle <= designRow {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return designRow + low
}

// Warnings puts the notes into words, with the reader's warnings first. For the
// training table, Schema.Warnings has said all that matters.
func (n *Notes) Warnings() []string {
	warnings := slices.Clone(n.detail.remarks)
	for _, column := range slices.Sorted(maps.Keys(n.Unseen)) {
		example := n.detail.examples[column]
		if example.expected != "" {
			warnings = append(warnings, unreadableWarning(column, example.text, example.expected, n.Unseen[column]))
			continue
		}
		warnings = append(warnings, fmt.Sprintf("column %s has a level not seen in training, such as %s, in %s; it contributes nothing",
			fault.Quote(column), fault.Quote(example.text), fault.Plural(n.Unseen[column], "row")))
	}
	for _, variable := range slices.Sorted(maps.Keys(n.detail.far)) {
		warnings = append(warnings, fmt.Sprintf("%s is far beyond its training range in %s; its curve is flat there, so no trend is carried on, and intervals are too narrow",
			variable, fault.Plural(n.detail.far[variable], "row")))
	}
	if n.UnseenIndices > 0 {
		warnings = append(warnings, fmt.Sprintf("ignored %s whose LIBSVM index the model does not have", fault.Plural(n.UnseenIndices, "value")))
	}
	imputed := 0
	for _, count := range n.Imputed {
		imputed += count
	}
	if imputed > 0 {
		warnings = append(warnings, fmt.Sprintf("used the training mean for %s in %s",
			fault.Plural(imputed, "missing number"), fault.QuoteAll(slices.Sorted(maps.Keys(n.Imputed)))))
	}
	if dropped := n.Rows.dropped(); dropped != "" {
		warnings = append(warnings, dropped)
	}
	return warnings
}

// Widen takes in the notes of the same rows under another schema.
func (n *Notes) Widen(other *Notes) {
	for column, count := range other.Unseen {
		n.addUnseen(column, other.detail.examples[column], max(0, count-n.Unseen[column]))
	}
	for column, count := range other.Imputed {
		n.addImputed(column, max(0, count-n.Imputed[column]))
	}
	for variable, count := range other.detail.far {
		n.addFar(variable, max(0, count-n.detail.far[variable]))
	}
	n.remark(other.detail.remarks...)
}
