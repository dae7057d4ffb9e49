"""What opens a report or a printed analysis: the answers, and the warnings that bear on them."""
