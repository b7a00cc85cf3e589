#!/bin/sh
# examples/mpi.c under Open MPI, on this machine alone: shared memory, and the loopback for starting up.
. tests/check.sh
export OMP_NUM_THREADS=1 OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1

# on RANKS ARGUMENT...
on() {
  ranks=$1
  shift
  timeout 120 mpirun -n "$ranks" --host "localhost:$ranks" --oversubscribe --bind-to none --mca plm isolated \
    --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo "$build/mpi" "$@"
}

# One rank is the serial transform. Its mean is that of the sampled function over SO(3), by the midpoint rule in beta.
is_serial() {
  exits 0 on 1 "$@" && cp "$output" "$scratch/serial" && awk '
    function bessel(x,  sum, term, m) { for (sum = term = m = 1; m < 20; m++) sum += term *= x * x / (4 * m * m); return sum }
    $1 == "mean" { mean = $2 }
    END {
      for (i = 0.5; i < 1000; i++) { s = sin(i * atan2(0, -1) / 1000); all += s; sum += s * bessel(s) * bessel(2 * s) }
      exit !((mean - sum / all) ^ 2 < 1e-5)
    }' "$output"
}

# To ten times the tolerance, in units of the numbers' size.
matches_serial() {
  exits 0 on "$@" && awk 'NR == FNR { serial[$1] = $2; next }
    $1 in serial && ($2 - serial[$1]) ^ 2 < 1e-18 * (1 + serial[$1] ^ 2) { same++ } END { exit same != 3 }' "$scratch/serial" "$output"
}

all_refuse() { exits 1 on 2 1e15 8 && says 'more than 4,000,000,000'; }

check "one rank" is_serial 50001 20
check "two ranks" matches_serial 2 50001 20
check "three ranks" matches_serial 3 50001 20
check "three ranks, one with an empty shard" matches_serial 3 50001 20 1
exits 0 on 1 2 20 && cp "$output" "$scratch/serial"
check "fewer nodes than ranks" matches_serial 3 2 20
check "a refusal ends all ranks" all_refuse

finish
