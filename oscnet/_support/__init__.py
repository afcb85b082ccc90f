"""What every part needs: checked numbers, errors, room in memory, atomic writes and progress bars."""
