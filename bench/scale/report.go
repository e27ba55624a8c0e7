package main

import (
	"fmt"
	"math"
	"strings"

	"github.com/dustin/go-humanize"
)

func table(title string, header []string, rows ...[]string) {
	fmt.Printf("\n### %s\n\n| %s |\n|%s\n", title, strings.Join(header, " | "), strings.Repeat("---|", len(header)))
	for _, row := range rows {
		fmt.Printf("| %s |\n", strings.Join(row, " | "))
	}
}

func size(bytes float64) string { return humanize.BytesN(uint64(bytes), 3) }

func duration(seconds float64) string {
	switch {
	case seconds < 1e-3:
		return fmt.Sprintf("%.3g µs", 1e6*seconds)
	case seconds < 1:
		return fmt.Sprintf("%.3g ms", 1e3*seconds)
	}
	return fmt.Sprintf("%.3g s", seconds)
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "**missed**"
}

func trialHeader(more ...string) []string {
	return append([]string{"", "read", "fit", "file to model", "passes", "objective"}, more...)
}

func (t trial) row(name string, more ...string) []string {
	return append([]string{name, duration(t.Seconds.Read), duration(t.Seconds.Fit), duration(t.total()),
		fmt.Sprintf("%.1f", t.Passes), fmt.Sprintf("%.12f", t.Objective)}, more...)
}

func printAgreement(a, b trial) {
	difference := math.Abs(a.Objective-b.Objective) / math.Abs(a.Objective)
	fmt.Printf("The objectives differ by %.1e of their size (target 1e-8: %s).\n", difference, verdict(difference <= 1e-8))
}

func (f *figures) printRanks() {
	const target = 1.6
	table("Ranks of one thread", trialHeader("mpirun in all", "mpirun with no work"),
		f.oneRank.row("1 rank", duration(f.oneRank.wall), duration(f.startOne.wall)),
		f.twoRanks.row("2 ranks", duration(f.twoRanks.wall), duration(f.startTwo.wall)),
		f.twoRanksOnDisk.row("2 ranks, from disk", duration(f.twoRanksOnDisk.wall), duration(f.startTwo.wall)))
	speedup := f.oneRank.total() / f.twoRanks.total()
	fmt.Printf("\nFrom file to model, two ranks are %.2f times as fast as one (target %v: %s).\n", speedup, target, verdict(speedup >= target))
	fmt.Printf("By the time of mpirun in all, less that with no work, they are %.2f times as fast; this includes the metrics and the exit.\n",
		(f.oneRank.wall-f.startOne.wall)/(f.twoRanks.wall-f.startTwo.wall))
	printAgreement(f.oneRank, f.twoRanks)
}

func (f *figures) printMemory() {
	const allowance = 100e6
	table("A matrix of ten times the memory", trialHeader("peak memory"),
		f.inMemory.row("no limit", size(f.inMemory.peak)),
		f.onDisk.row("`--max-memory` of "+size(f.limit), size(f.onDisk.peak)))
	fmt.Printf("\nThe peak is %s above the limit (target %s: %s). The system was free to keep the cache in its buffers.\n",
		size(max(0, f.onDisk.peak-f.limit)), size(allowance), verdict(f.onDisk.peak <= f.limit+allowance))
	printAgreement(f.inMemory, f.onDisk)
}

func (f *figures) printExchanges() {
	table("Sums between two ranks", []string{"", fmt.Sprint(shortSum, " numbers"), humanize.Comma(longSum) + " numbers"},
		[]string{"shared memory", duration(f.sharedMemory.ShortSum), duration(f.sharedMemory.LongSum)},
		[]string{"TCP over loopback", duration(f.loopback.ShortSum), duration(f.loopback.LongSum)})
	fmt.Printf("\nThe whole fit makes %.0f MPI calls, which carry %s.\n", f.loopback.Calls, size(f.loopback.Bytes))
}
