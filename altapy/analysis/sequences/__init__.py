"""The minimal sequences of failures that lead to a top event."""
