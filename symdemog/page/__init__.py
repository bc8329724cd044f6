"""The local page: a server that knows no algebra, and the worker processes that do."""
