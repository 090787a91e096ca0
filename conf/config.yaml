defaults:
  - _self_
  - layout: [single]
  - method: [spectral]
  - cluster: local
  - experiment: null
  - override hydra/job_logging: none

# 1 for intervals on the line, 2 for discs on the torus.
dimension: 1
# The unit of length is half of this: period, or spacing for the mean spacing of the targets.
scale: period

# Each grid is a number, a list, lin:START:STOP:COUNT or log:START:STOP:COUNT.
# null chooses one that suits the methods and quantities.
grid:
  s: null
  eps: null
  x: null
  y: null
  t: null
  level: null
  rate: null
  searchers: null
  density: null

# Any of mean, profile, optimum, splitting, moments, survival, pdf, quantiles, laplace, reset,
# fastest, samples, path.
# null follows from the grids that are given.
quantities: null
start: uniform
orders: [1, 2, 3]
optimum:
  objective: mean  # or quantile, fastest, reset
  start: uniform
  level: 0.5       # of the quantile
  searchers: 10    # of which the fastest counts
  normalization: consistent

# The keys motion.* and reactivity come from the fields of fhtstudy.model.motion.Motion.

seed: 0
plot: true
figures: null
dry_run: false
fail_fast: false
overwrite: false
cache:
  enabled: true
  dir: outputs/cache
limits:
  grid_points: 5e6
  targets: null  # a million where the cost is linear in their number, and 4000 elsewhere
  fd_points: 5e7
  result_bytes: 4e9
  point_seconds: 86400

hydra:
  # The microseconds keep apart runs that start in the same second.
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  sweep:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  job:
    name: fhtstudy
  # Hydra's own lines are wanted, but not those of every library.
  hydra_logging:
    root: {level: WARNING}
    loggers:
      hydra: {level: INFO}
      hydra_plugins: {level: INFO}
  help:
    template: |
      fhtstudy: how long a Levy flight takes to hit small targets, on the line or the torus.

      Run a study:
        fhtstudy                        the optimal order s against target density, with a figure
        fhtstudy experiment=profiles    a ready study
        fhtstudy layout=three_targets 'method=[spectral,fd]' grid.s=0.3 grid.eps=log:1e-3:1e-1:5
        fhtstudy layout=periodic 'layout.periodic.count=[1,2,4,8]'    a setting as an axis
        fhtstudy layout=file layout.file.path=targets.csv             your own targets
        fhtstudy grid.s=0.7 start=0.5 'quantities=[survival,quantiles]'
        fhtstudy motion.drift=0.02      the optimal order in a wind
        fhtstudy layout=poisson layout.poisson.ensemble=20 scale=spacing 'quantities=[optimum]'
        fhtstudy dimension=2            discs on the torus
        fhtstudy -m layout=single,three_targets                       a job each, then merged
        fhtstudy --config-dir my_conf experiment=mine cluster=slurm
        fhtstudy ... --l 100 --l0 1 --t0 2    tables and figures in metres and seconds
        fhtstudy ... dry_run=true       check a study, and print its cost

      Use its result (each of these has its own --help):
        fhtstudy show PATH              what a study holds, and how far it is
        fhtstudy plot PATH              draw the figures that suit it
        fhtstudy export PATH            write chosen variables as CSV
        fhtstudy rerun PATH             repeat it, or extend it with key=value
        fhtstudy collect PATH...        merge results into one file

      Groups (group=choice; layout and method also take a list):

      $APP_CONFIG_GROUPS
      Settings (key=value). A grid is a number, a list, lin:START:STOP:COUNT or
      log:START:STOP:COUNT, and null chooses one to suit. The options of a layout, a method and
      the optimum, and the motion, reactivity, seed and start, also take a grid. The quantities are
      mean, profile, optimum, splitting, moments, survival, pdf, quantiles, laplace, reset, fastest,
      samples and path.

      $CONFIG
      `fhtstudy method=fd --help` shows the options of a choice. --hydra-help lists Hydra's own.
