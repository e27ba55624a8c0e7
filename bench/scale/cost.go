package main

import (
	"fmt"
	"math"
)

// The cluster of the cost model. None of this is measured.
const (
	clusterRows     = 1e9
	machines        = 64
	ranksPerMachine = 2     // as in the measurements
	storageRate     = 250e6 // bytes a second of the data files, to each machine
	diskRate        = 1e9   // bytes a second of a machine's own disk
	networkRate     = 1.25e9
	networkDelay    = 50e-6 // seconds, on top of what loopback takes
)

// estimate is the seconds of each stage of a fit on that cluster.
type estimate struct{ start, read, fit, exchange float64 }

func (e estimate) total() float64 { return e.start + e.read + e.fit + e.exchange }

// growth is how many times the measured rows each machine has.
func (f *figures) growth() float64 { return clusterRows / machines / float64(f.spec.Rows) }

// extraPasses are those that a fit does not count: for totals, samples and metrics.
const extraPasses = 4

// estimate lets the slower of the cores and the storage set each stage's pace.
func (f *figures) estimate(onDisk bool) estimate {
	measured, fetch, reread := f.twoRanks, f.fileBytes/storageRate, 0.0
	if onDisk {
		measured = f.twoRanksOnDisk
		fetch, reread = 2*fetch+f.spec.MatrixBytes()/diskRate, (measured.Passes+extraPasses)*f.spec.MatrixBytes()/diskRate
	}
	// Each further rank sends its summary of the columns: three calls, and at
	// most half the bytes of a fit on two.
	const ranks = machines * ranksPerMachine
	calls, bytes := f.loopback.Calls+3*(ranks-2), f.loopback.Bytes*ranks/2
	return estimate{
		start:    f.startTwo.wall,
		read:     f.growth() * max(measured.Seconds.Read, fetch),
		fit:      f.growth() * max(measured.Seconds.Fit, reread),
		exchange: math.Log2(ranks) * (calls*(f.loopback.ShortSum+networkDelay) + bytes/networkRate),
	}
}

func (f *figures) printCostModel() {
	memory, disk := f.estimate(false), f.estimate(true)
	row := func(stage, formula string, inMemory, onDisk float64) []string {
		return []string{stage, formula, duration(inMemory), duration(onDisk)}
	}
	table(fmt.Sprintf("Estimate: a billion rows on %d machines", machines), []string{"stage", "formula", "in memory", "from disk"},
		row("start", "as measured on one machine", memory.start, disk.start),
		row("read", "g × max(measured read, time to fetch the file); from disk, two fetches and a write", memory.read, disk.read),
		row("fit", fmt.Sprintf("g × max(measured fit, (passes + %d) × time to read the cache)", extraPasses), memory.fit, disk.fit),
		row("exchange", "log₂(ranks) × (calls × delay + bytes / bandwidth)", memory.exchange, disk.exchange),
		row("**total**", "", memory.total(), disk.total()))
	fmt.Printf("\nThis is an estimate: descent has run on one machine only. Each machine has %d ranks of one thread, and g = %.3g times\n"+
		"the measured rows: %s of CSV and a matrix of %s. Assumed, not measured: %s/s from storage to each machine,\n"+
		"%s/s from its own disk, a network of %s/s that adds %s to loopback's delay, equal shards, and no more\n"+
		"passes than were measured.\n",
		ranksPerMachine, f.growth(), size(f.growth()*f.fileBytes), size(f.growth()*f.spec.MatrixBytes()),
		size(storageRate), size(diskRate), size(networkRate), duration(networkDelay))
}
