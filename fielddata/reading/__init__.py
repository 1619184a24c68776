"""One reader for surveys, however they were saved. What is ambiguous is asked, and never guessed."""
