"""One file for each format of dynamic spectrum, and the choice between them."""
