"""Files that altapy reads and writes besides AltaRica text."""
