package mpi

import "testing"

func TestLaunched(t *testing.T) {
	for _, test := range []struct {
		env  map[string]string
		want int
	}{
		{nil, 1},
		{map[string]string{"OMPI_COMM_WORLD_SIZE": "4"}, 4},
		{map[string]string{"OMPI_COMM_WORLD_SIZE": "1", "PMIX_RANK": "0", "SLURM_STEP_NUM_TASKS": "8"}, 1},
		{map[string]string{"PMI_SIZE": "3"}, 3},
		{map[string]string{"PMIX_RANK": "5", "SLURM_STEP_NUM_TASKS": "8"}, 8},
		{map[string]string{"SLURM_STEP_NUM_TASKS": "8"}, 1},
		{map[string]string{"OMPI_COMM_WORLD_SIZE": "many"}, 1},
	} {
		for _, name := range []string{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_RANK", "SLURM_STEP_NUM_TASKS"} {
			t.Setenv(name, test.env[name])
		}
		if got := Launched(); got != test.want {
			t.Errorf("%v: got %d, want %d", test.env, got, test.want)
		}
	}
}
