"""Tables of survey readings in text files, as contractors deliver them and as people save them."""
