"""From a command line to checked jobs: Hydra composes the settings, and the options' types check them."""
