"""The algorithms of Beyaztas and Shang (2021, arXiv:2111.01238), and their rivals."""
