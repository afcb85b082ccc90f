"""Compiled inner loops. They work on plain arrays that the caller allocates, and know no library class."""
