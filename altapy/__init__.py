"""altapy: an open AltaRica 3.0 toolchain."""
