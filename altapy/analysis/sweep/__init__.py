"""What studies over many parameter values share: running the points, and regression through their figures."""
