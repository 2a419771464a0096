"""Today's code beside the first release, with native kernels and with AVX2 alone."""
