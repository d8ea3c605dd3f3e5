# @package _global_
# The minimum cover against c: the static theory, annealing on large graphs, and proven minima of small ones.
jobs:
  - solver=static c=1,2,3,4,5,6,8,10
  - solver=anneal c=1,2,3,4,5,6,8,10 graph.n=50000 solver.time_limit=2
  - solver=exact c=1,2,3,4,5,6,8,10 graph.n=80 seed=0,1,2,3 solver.time_limit=10
