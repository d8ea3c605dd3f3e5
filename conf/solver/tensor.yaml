# The real process on an infinite random graph, by a tree tensor network. null: chosen automatically.
name: tensor
tolerance: null # the largest error of x (or m) and E
rank: null # the size of an edge's basis; null: it follows the tolerance
check: true # measure the gap to a quick simulation
rule: glauber # other rules and orders need solver=mc
order: random
threads: null
