"""Whether what is reported can be believed."""
