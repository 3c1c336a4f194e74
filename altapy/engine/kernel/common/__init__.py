"""What every part of the kernel uses: random draws, and firing a transition in the compiled model."""
