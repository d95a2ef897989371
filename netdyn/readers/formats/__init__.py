"""One module for each file format. Each turns a file's content into `Rows` or a `Graph`."""
