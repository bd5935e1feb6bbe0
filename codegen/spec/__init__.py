"""A model as its author writes it: the record, its checks and its file."""
