"""One theory per module: its parameters, its observables and its samplers."""
