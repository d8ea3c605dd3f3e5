"""The steps that all formats share: from bytes to text, to rows and columns, to a list of edges."""
