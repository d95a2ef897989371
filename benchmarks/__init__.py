"""Measurements that take too long for tests. Run them from the project's root, with `-m`."""
