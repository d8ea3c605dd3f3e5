# The field on a vertex with n uncovered neighbours is J n + theta.
name: vertex_cover
J: 1
theta: -0.99
x0: 0.9 # the covered fraction at t = 0
weighted: false # true: a cover costs the sum of its vertices' weights, which graph=file gives
