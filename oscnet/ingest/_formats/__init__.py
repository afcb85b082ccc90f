"""The formats of tracking files, and what they share. No file is ever trusted to run code."""
