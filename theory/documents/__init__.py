"""A derivation as a document: its blocks, its mathematics, and Markdown, LaTeX and HTML."""
