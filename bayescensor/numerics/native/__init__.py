"""From a formula in single numbers to machine code for it and its gradient, by way of LLVM. No compiler is needed."""
