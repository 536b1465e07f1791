"""The user's pictures, from files to the atlases that analysis and rendering read. No OpenGL.

sets/ finds a material's files, and roles.py says what each holds. images.py keeps all the pictures
of a texture. photo/ crops them and evens their light, and relief/ derives missing maps. material.py
packs them into atlases, one `MapLayer` for the colours and for each map.
"""
