"""What the workflow needs to run a config: jobs, their keys, their costs and the run lock."""
