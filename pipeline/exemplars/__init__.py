"""From files to what a method learns from: finding textures, recognising materials, and preparing them."""
