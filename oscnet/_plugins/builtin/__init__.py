"""The built-in plugins. Each hook imports its classes itself, so that one kind never loads another."""
