# The paper's closed equations, for an infinite random graph. null: chosen automatically.
name: theory
population: null # members of each population of messages
repeats: null # independent populations, whose scatter gives the error
sums: convolve # enumerate: the paper's 2^k sums, which give the same numbers slowly
tolerance: null # of the time steps
grid: null # the spacing of fields, for bonds on no common lattice
check: true # measure the gap to a quick simulation
rule: glauber # other rules and orders need solver=mc
order: random
threads: null
