"""The Gaussian process: kernels, the basis, beliefs, the filter, grids and screening."""
