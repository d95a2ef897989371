"""Scripts to learn from. Run them from the project's root: python -m examples.first_fit"""
