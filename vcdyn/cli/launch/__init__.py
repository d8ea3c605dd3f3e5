"""Running checked jobs: their folders, launchers, resuming and signals."""
