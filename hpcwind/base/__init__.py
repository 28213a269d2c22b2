"""What every layer needs: errors, safe file writing, the machine, compilation."""
