"""The method interface, parameters, geometry, cells, kernels and errors."""
