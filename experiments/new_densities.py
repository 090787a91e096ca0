"""s_opt at densities that a study did not ask for, and its search times in seconds.

fhtstudy hydra.run.dir=outputs/optimum
python experiments/new_densities.py outputs/optimum
"""

import sys

import fhtstudy as fht

# Targets 200 m apart, and a searcher whose jumps have a scale of 2 m and come every 5 s.
HALF_PERIOD, JUMP, WAIT = 100.0, 2.0, 5.0

result = fht.optimum(fht.open_results(sys.argv[1]), density=[0.003, JUMP / HALF_PERIOD, 0.07])
print(result[["s_opt", "s_opt_error", "rho_opt"]].to_dataframe().to_string(), end="\n\n")

physical = fht.to_physical_units(result, l=HALF_PERIOD, l0=JUMP, t0=WAIT)
print("The shortest mean search time on the grid of s, in seconds:")
print(physical.mean_mfht.min("s").to_series().to_string())
