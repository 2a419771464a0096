"""The seven stages as plain functions. The workflow and `mitigate` both call these."""
