"""Reading observables."""
