# @package _global_
# Annealing on the cubic graph, from T = 0.7 to 0: the paper's theory and the tensor network against simulation.
defaults:
  - override /graph: regular
  - override /schedule: linear

c: 3
graph:
  n: 200000
schedule:
  start: 0.7
  duration: 100
jobs:
  - solver=theory,tensor,mc
