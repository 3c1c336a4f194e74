"""From code shapes to machine code, through LLVM."""
