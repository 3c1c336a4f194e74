"""The discrete loop: histories, timers, the state cache and the indicators."""
