"""Monte Carlo estimates of indicators, with confidence intervals."""
