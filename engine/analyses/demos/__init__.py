"""One module for each demo project; see `engine.analyses.demo`."""
