"""The manual, and the scripts that write its catalogues and run its examples."""
