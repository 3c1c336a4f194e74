"""What several analyses share: dates, indicators as users write them, and intervals."""
