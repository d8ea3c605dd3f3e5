# The minimum cover of an infinite Erdős–Rényi or regular graph, with its bounds.
name: static
