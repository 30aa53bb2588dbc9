"""Tables of samples and of labels, as people save them."""
