# The real process on an infinite random graph, by a tree tensor network. null: chosen automatically.
name: tensor
tolerance: null # the largest error of x (or m) and E
rank: null # the size of an edge's basis; null: it follows the tolerance
threads: null
