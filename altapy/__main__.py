"""`python -m altapy` is the `altapy` command."""

from altapy.cli import main

if __name__ == "__main__":
    main(prog_name="altapy")
