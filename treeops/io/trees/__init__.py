"""A module for each format in `treeops.io.formats`."""
