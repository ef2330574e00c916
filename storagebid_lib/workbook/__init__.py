"""Running the notebooks: the command line, runs, sweeps, and what a notebook needs from them."""
