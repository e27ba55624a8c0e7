// Package data turns files and frames into the matrix that a model is fitted to.
//
// There are three steps:
//
//	table, err := data.ReadFile("titanic.csv")
//	schema, err := data.Learn(table, data.Spec{Target: "Survived"})
//	design, notes, err := schema.Encode(table, data.EncodeOptions{Labelled: true})
//
// A [Table] holds the cells as they were read. The reader guesses the format,
// encoding, separator, header and decimal mark; [Table.Describe] shows every
// guess and [ReadOptions] overrides it. A [Schema] is the encoding learned from
// a table: which columns are used, their means, scales and levels. It is plain
// data, to be saved with a model and applied to new rows. A [Design] is the
// encoded matrix, in which categorical and LIBSVM columns stay sparse.
//
// A [Spec] can also ask for the terms of a formula, for curves, and for dates,
// numbers with units and words.
//
// A table can come from an io.Reader ([Read]), from strings ([FromRecords]), from
// numbers ([FromRows], [FromMatrix], [FromTensor]) or from a gota DataFrame
// ([FromFrame]). The last is matched by its methods, and is tested with a type of
// the same shape, not with gota itself. A table keeps the exact text of every cell,
// so it can be read with no options and typed later.
//
// For data beyond one machine's memory, [Batches] reads in pieces and a [Profile]
// learns the same schema from pieces.
//
// CSV, TSV, LIBSVM, gzip, Unicode and Windows-1252 are built in. The rest need
// an import:
//
//	import (
//		_ "github.com/descent/descent/data/charset"
//		_ "github.com/descent/descent/data/parquet"
//		_ "github.com/descent/descent/data/xlsx"
//		_ "github.com/descent/descent/data/zstd"
//	)
//
// An error wraps one of the Err values, or the I/O error behind it, and is an
// [*Error] when it has a place in the input.
package data
