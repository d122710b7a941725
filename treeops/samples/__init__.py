"""Many trees in: matrices, maps, support, consensus and summary trees, convergence, outliers."""
