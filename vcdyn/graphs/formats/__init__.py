"""The formats of graph files, one to a module. `registry` lists them."""
