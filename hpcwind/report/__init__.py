"""What people read: the page, its maps and plots, and the text in the terminal."""
