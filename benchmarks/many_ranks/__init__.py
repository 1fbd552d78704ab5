"""A MODEL of large jobs on many ranks. Nothing here runs on more than one.

It times the parts of a real plan on this machine, and plays the run through with the real order of
tasks and the real `Shares`. It knows nothing of a network, nor of ranks that contend for memory or
a file system, and it takes every write to be as quick as rank 0's, which bypasses parallel HDF5.
"""
