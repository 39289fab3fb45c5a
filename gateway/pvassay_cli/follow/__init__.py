"""`pvassay upload --follow`: a file's new lines go to an outbox on disk, and from there to a server."""
