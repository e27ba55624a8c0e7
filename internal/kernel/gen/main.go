// Command gen writes the amd64 assembly of package kernel. Every kernel is
// described once and emitted for the vector width chosen by -isa.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"regexp"

	. "github.com/mmcloughlin/avo/build" //nolint:revive // reads as assembly
)

// The target, set once by main.
var (
	suffix string // ends every function's name
	lanes  int    // elements in a vector
)

func avx512() bool { return suffix == "AVX512" }

// vectorBytes is the size of a vector register.
func vectorBytes() int { return element.size * lanes }

func main() {
	isa := flag.String("isa", "", "avx2 or avx512")
	flag.Parse()
	switch *isa {
	case "avx2":
		suffix, lanes = "AVX2", 4
	case "avx512":
		suffix, lanes = "AVX512", 8
	default:
		log.Fatal("-isa must be avx2 or avx512")
	}
	declareMaskTable()
	reductions()
	arithmetic()
	transcendentals()
	columns()
	matVec()
	matTVec()
	gemmStrip()
	network()
	inSingle(func() {
		reductions()
		arithmetic()
		exponentials()
		gemmStrip()
		network()
		uniform()
	})
	pack(double)
	pack(single)
	panelTile(double)
	panelTile(single)
	if !avx512() {
		// These gain nothing from wider vectors, so AVX-512 shares them.
		transposeFourRows()
		inSingle(transposeFourRows)
		conversions()
		sparseMatVec()
		sparseMatTVec()
	}
	Generate()
	if err := checkRegisters(flag.Lookup("out").Value.String()); err != nil {
		log.Fatal(err)
	}
}

// checkRegisters refuses AVX2 code that ran out of its 16 registers: avo then
// hands out the upper 16, which only AVX-512 has.
func checkRegisters(path string) error {
	if avx512() {
		return nil
	}
	code, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if line := regexp.MustCompile(`.*\b[XY](1[6-9]|[23]\d)\b.*`).Find(code); line != nil {
		return fmt.Errorf("%s needs AVX-512 registers: %s", path, line)
	}
	return nil
}
