"""What an analysis returns: answers, their conditions and their working."""
