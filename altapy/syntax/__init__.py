"""From a user's file to a syntax tree in which every node knows its place."""
