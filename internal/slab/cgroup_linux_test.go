package slab

import (
	"testing"
	"testing/fstest"
)

func TestAvailableKeepsToEveryControlGroup(t *testing.T) {
	for name, c := range map[string]struct {
		files map[string]string
		want  int64
	}{
		"no limit":  {map[string]string{"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n"}, 8 << 30},
		"container": {map[string]string{"proc/self/cgroup": "0::/not/mounted\n", "sys/fs/cgroup/memory.max": "500000000\n"}, 5e8},
		"systemd": {map[string]string{
			"proc/self/cgroup": "0::/system.slice/job.scope/step\n",
			"sys/fs/cgroup/system.slice/job.scope/step/memory.max": "max\n",
			"sys/fs/cgroup/system.slice/job.scope/memory.max":      "900000000\n",
			"sys/fs/cgroup/system.slice/job.scope/memory.stat":     "inactive_anon 7\nanon 200000000\nfile 600000000\n",
			"sys/fs/cgroup/system.slice/memory.high":               "800000000\n",
		}, 7e8},
		"Slurm, version 1": {map[string]string{
			"proc/self/cgroup":                                       "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0\n0::/\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes":             "9223372036854771712\n",
			"sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes": "300000000\n",
		}, 3e8},
	} {
		system := fstest.MapFS{"proc/meminfo": {Data: []byte("MemTotal: 9999999 kB\nMemAvailable: 8388608 kB\n")}}
		for path, content := range c.files {
			system[path] = &fstest.MapFile{Data: []byte(content)}
		}
		if got := availableIn(system); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}
