"""Setting up JAX, compiling, random numbers and small numerical routines. Nothing here knows any biology."""
