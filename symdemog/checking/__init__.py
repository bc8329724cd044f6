"""Judge other people's algebra."""
