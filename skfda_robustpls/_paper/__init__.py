"""The algorithms of Beyaztas and Shang's paper."""
