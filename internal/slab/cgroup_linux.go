package slab

import (
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
)

// availableIn is Available for the system whose files are given. A limit may be
// set on any control group from the process's own up to the root: Slurm and
// systemd set one on a job, and a container sees its own as the root.
func availableIn(system fs.FS) int64 {
	available := numberAfter(system, "proc/meminfo", "MemAvailable:") << 10
	climb := func(mount, group, limitFile, usedLabel string) {
		for group = path.Join("/", group); ; group = path.Dir(group) {
			if limit := numberAfter(system, path.Join(mount, group, limitFile), ""); limit > 0 {
				// Cached files count against the limit too, but give way. Zero would mean unknown.
				room := max(1<<20, limit-numberAfter(system, path.Join(mount, group, "memory.stat"), usedLabel))
				if available == 0 || room < available {
					available = room
				}
			}
			if group == "/" {
				return
			}
		}
	}
	unified, legacy := ownGroups(system)
	climb("sys/fs/cgroup", unified, "memory.max", "anon")
	climb("sys/fs/cgroup", unified, "memory.high", "anon")
	climb("sys/fs/cgroup/memory", legacy, "memory.limit_in_bytes", "total_rss")
	return available
}

// ownGroups returns the process's control group in version 2, and that for memory in version 1.
func ownGroups(system fs.FS) (unified, legacy string) {
	content, _ := fs.ReadFile(system, "proc/self/cgroup")
	for line := range strings.Lines(string(content)) {
		switch fields := strings.SplitN(strings.TrimSpace(line), ":", 3); {
		case len(fields) < 3:
		case fields[1] == "":
			unified = fields[2]
		case slices.Contains(strings.Split(fields[1], ","), "memory"):
			legacy = fields[2]
		}
	}
	return unified, legacy
}

// numberAfter returns the number that follows a word in a file, or zero. With no
// word, it is the number that starts the file.
func numberAfter(system fs.FS, name, word string) int64 {
	content, _ := fs.ReadFile(system, name)
	fields := strings.Fields(string(content))
	at := slices.Index(fields, word) + 1
	if at == 0 && word != "" || at == len(fields) {
		return 0
	}
	n, _ := strconv.ParseInt(fields[at], 10, 64)
	return n
}
