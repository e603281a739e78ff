"""What a sheet says besides its parts, held against them."""
