"""What repeats in a picture: its borders, a lattice or bands. `regularity.py` joins them up."""
