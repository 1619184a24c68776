"""The five papers, rerun, with a computed verdict on each claim."""
