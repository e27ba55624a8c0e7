// Package xlsx lets package data read Excel workbooks. Import it for that effect:
//
//	import _ "github.com/descent/descent/data/xlsx"
//
// Numbers are read as stored, not as displayed, and a formula gives its last
// computed value. A merged range has its value in every row. Unless ReadOptions.Sheet chooses one, the sheet is the first
// visible one that holds a table.
package xlsx

import (
	"github.com/descent/descent/internal/container"
	"github.com/descent/descent/internal/read/xlsx"
)

func init() { container.XLSX = xlsx.Open }
