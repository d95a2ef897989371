"""Scripts to learn from. Run them from the project's root: python -m examples.first_fit

Each saves its figures in the current folder, and a paper's figures are named after its script.
"""
