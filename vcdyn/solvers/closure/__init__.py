"""What the `theory` and `instance` solvers share. docs/method.md derives the equations.

Both follow P(s, n), the probability of spin s and local field h = θ + unit × n. Its equation of motion
(`flow`) needs the rates at which a vertex's neighbours flip. A *closure* supplies them from P alone.
"""
