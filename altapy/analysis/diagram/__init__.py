"""Pictures of a model: its blocks and their wiring, or one component's state machine."""
