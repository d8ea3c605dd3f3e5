# @package _global_
# The error of the tensor network against its rank, on the problem of experiment=ramp.
defaults:
  - ramp
  - _self_

jobs:
  # A loose tolerance lets even the lowest ranks run to the end.
  - solver=tensor solver.rank=4,5,6,9,13,19 solver.tolerance=0.1
  - solver=mc solver.runs=200
