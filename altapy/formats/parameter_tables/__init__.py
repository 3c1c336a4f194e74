"""Reliability data in spreadsheets: a column of parameter paths and one of values, as CSV or `.xlsx`."""
