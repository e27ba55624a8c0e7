// Package parquet lets package data read Parquet files. Import it for that effect:
//
//	import _ "github.com/descent/descent/data/parquet"
//
// A field of a nested group is the column "group.field". Lists and maps are left
// out with a warning.
package parquet

import (
	"github.com/descent/descent/internal/container"
	"github.com/descent/descent/internal/read/parquet"
)

func init() { container.Parquet = parquet.Open }
