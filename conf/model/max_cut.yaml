# The largest cut: the Ising model with J_ij = -w_ij, where w_ij is an edge's weight, or 1.
name: max_cut
m0: 0 # the magnetisation at t = 0
