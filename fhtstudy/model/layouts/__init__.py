"""Where the targets are: layouts, their kinds, and tables of them."""
