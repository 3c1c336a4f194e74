"""The flat model as a file: the official tools' `.gts`, and AltaRica text."""
