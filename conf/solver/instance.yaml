# The per-vertex theory of one graph. null: chosen automatically.
name: instance
tolerance: null # of the time steps
grid: null # the spacing of fields, for bonds on no common lattice
check: true # measure the gap to a quick simulation
rule: glauber # other rules and orders need solver=mc
order: random
threads: null
