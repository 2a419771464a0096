"""Running a circuit on what the `device` section names: a simulator, or a device."""
