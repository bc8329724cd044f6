"""What an exam asks after the standard analyses: to show, find or sketch something about their results."""
