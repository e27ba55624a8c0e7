// Package zstd lets package data read files compressed with Zstandard. Import it
// for that effect:
//
//	import _ "github.com/descent/descent/data/zstd"
package zstd

import (
	"io"

	"github.com/klauspost/compress/zstd"

	"github.com/descent/descent/internal/container"
)

// maxWindow is what the zstd command accepts by default.
const maxWindow = 128 << 20

func init() { container.Zstd = open }

func open(compressed io.Reader) (io.ReadCloser, error) {
	decoder, err := zstd.NewReader(compressed, zstd.WithDecoderMaxWindow(maxWindow), zstd.WithDecoderConcurrency(1))
	if err != nil {
		return nil, err
	}
	return decoder.IOReadCloser(), nil
}
