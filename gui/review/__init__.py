"""Looking at recorded sessions."""
