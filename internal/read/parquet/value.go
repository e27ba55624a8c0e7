package parquet

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"math/big"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/descent/descent/internal/number"
)

// logicalType returns what a column's values mean, or nil. The file's own word
// comes first, since the library drops FLOAT16. The library converts the older annotations.
func logicalType(t parquet.Type, element *format.SchemaElement) any {
	switch {
	case element.LogicalType.Value != nil:
		return element.LogicalType.Value
	case t.LogicalType() != nil:
		return t.LogicalType().Value
	case element.ConvertedType.Valid && element.ConvertedType.V == deprecated.Decimal:
		return &format.DecimalType{Scale: element.Scale.V}
	}
	return nil
}

// speller returns the function that writes a column's values as text, or nil if it can have none.
func (f *file) speller(t parquet.Type, element *format.SchemaElement) func(parquet.Value) string {
	switch logical := logicalType(t, element).(type) {
	case *format.NullType:
		return nil
	case *format.DateType:
		return func(v parquet.Value) string { return time.Unix(integer(v)*24*3600, 0).UTC().Format(time.DateOnly) }
	case *format.TimestampType:
		return func(v parquet.Value) string { return instant(v, logical.Unit).Format(time.RFC3339Nano) }
	case *format.TimeType:
		return func(v parquet.Value) string { return instant(v, logical.Unit).Format("15:04:05.999999999") }
	case *format.DecimalType:
		return func(v parquet.Value) string { return spellDecimal(v, int(logical.Scale)) }
	case *format.Float16Type:
		if f.IsLevel == nil {
			return spellHalf
		}
		return func(v parquet.Value) string { return f.Spelling(spellHalf(v), spellPhysical(v)) }
	case *format.IntType:
		if !logical.IsSigned {
			return spellUnsigned
		}
	}
	return spellPhysical
}

func spellPhysical(v parquet.Value) string {
	switch v.Kind() {
	case parquet.Boolean:
		return strconv.FormatBool(v.Boolean())
	case parquet.Int32, parquet.Int64:
		return strconv.FormatInt(integer(v), 10)
	case parquet.Float:
		return number.Typed.Format(float64(v.Float()))
	case parquet.Double:
		return number.Typed.Format(v.Double())
	case parquet.Int96: // a legacy timestamp: nanoseconds, then the Julian day
		const unixEpoch = 2440588
		words := v.Int96()
		return time.Unix((int64(words[2])-unixEpoch)*24*3600, int64(words[1])<<32|int64(words[0])).UTC().Format(time.RFC3339Nano)
	}
	if !utf8.Valid(v.ByteArray()) {
		return "0x" + hex.EncodeToString(v.ByteArray())
	}
	return string(v.ByteArray())
}

func integer(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func spellUnsigned(v parquet.Value) string {
	if v.Kind() == parquet.Int32 {
		return strconv.FormatUint(uint64(v.Uint32()), 10)
	}
	return strconv.FormatUint(v.Uint64(), 10)
}

func instant(v parquet.Value, unit format.TimeUnit) time.Time {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return time.UnixMilli(integer(v)).UTC()
	case *format.MicroSeconds:
		return time.UnixMicro(integer(v)).UTC()
	}
	return time.Unix(0, integer(v)).UTC()
}

func spellDecimal(v parquet.Value, scale int) string {
	unscaled := new(big.Int)
	if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
		unscaled.SetInt64(integer(v))
	} else if raw := v.ByteArray(); len(raw) > 0 { // big-endian two's complement
		if unscaled.SetBytes(raw); raw[0] >= 0x80 {
			unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(raw))))
		}
	}
	const longest = 76 // the digits of a 256-bit decimal
	if scale < 0 || scale > longest {
		return unscaled.String() + "e" + strconv.Itoa(-scale)
	}
	divisor := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)
	return new(big.Rat).SetFrac(unscaled, divisor).FloatString(scale)
}

// spellHalf widens an IEEE 754 binary16.
func spellHalf(v parquet.Value) string {
	bits := binary.LittleEndian.Uint16(v.ByteArray())
	exponent, fraction := int(bits>>10&31), float64(bits&1023)
	value := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		value = math.Ldexp(fraction, -24)
	case exponent == 31 && fraction == 0:
		value = math.Inf(1)
	case exponent == 31:
		return ""
	}
	if bits>>15 == 1 {
		value = -value
	}
	return number.Typed.Format(value)
}
