"""Compiling kernels, stopping and progress, and safe writing. Nothing here knows of trees."""
