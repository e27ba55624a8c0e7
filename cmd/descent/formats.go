package main

// The formats that a program has to import in order to read them.
import (
	_ "github.com/descent/descent/data/charset"
	_ "github.com/descent/descent/data/parquet"
	_ "github.com/descent/descent/data/xlsx"
	_ "github.com/descent/descent/data/zstd"
)
