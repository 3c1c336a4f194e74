"""From the flat model to the tables and code shapes that the kernel runs."""
