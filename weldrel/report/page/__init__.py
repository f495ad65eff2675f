"""What a page is made of: blocks, charts and maps."""
