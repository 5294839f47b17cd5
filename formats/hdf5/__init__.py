"""HDF5 files as different programs write them."""
