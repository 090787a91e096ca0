"""The densities at which s_opt leaves 0, crosses 1/2 and reaches 1, for each family of layouts.

fhtstudy experiment=optimal_layouts hydra.run.dir=outputs/layouts
python experiments/transition_densities.py outputs/layouts
"""

import sys

import fhtstudy as fht

result = fht.open_results(sys.argv[1])
table = result[["transition_density", "ensemble"]].to_dataframe()
families = table.groupby(["method", "eps", "transition", "ensemble"], sort=False)
summary = families.transition_density.agg(["count", "median", "min", "max"]).sort_index()
print(summary.to_string(float_format="{:.4g}".format))
